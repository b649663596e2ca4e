import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { checksum } from 'watchkeep/files';
import { report } from './subjects.js';

const [subject, file] = process.argv.slice(2);
const start = performance.now();
await (subject === 'crypto' ? pipeline(createReadStream(file), createHash('sha256')) : checksum(file));
report({ time: performance.now() - start });
