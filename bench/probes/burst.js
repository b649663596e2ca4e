import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { atRest, cpu, report, subjects } from './subjects.js';

const [subject, folder, files] = process.argv.slice(2);
for (let index = 0; index < 100; index++) mkdirSync(join(folder, String(index)));

const seen = new Set();
await subjects[subject](folder, (path) => seen.add(path));
await atRest();

const before = cpu();
const write = `for (let n = 0; n < ${files}; n++) fs.writeFileSync(n % 100 + '/file-' + n + '.txt', 'content')`;
await once(spawn(process.execPath, ['--eval', write], { cwd: folder, stdio: 'inherit' }), 'exit');
await atRest();
if (seen.size !== Number(files)) console.error(`${subject} reported ${seen.size} of ${files} files.`);
report({ cpu: cpu() - before });
