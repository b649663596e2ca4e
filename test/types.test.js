import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { start } from './support/processes.js';

const at = (path) => fileURLToPath(new URL(path, import.meta.url));

test("the declarations serve a user's strict project", async () => {
  const flags = '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target esnext --types node'.split(
    ' ',
  );
  const compiler = start([
    process.execPath,
    at('../node_modules/typescript/bin/tsc'),
    ...flags,
    at('samples/consumer.ts'),
  ]);
  expect(await compiler.ended).toEqual({ status: 0, out: '', err: '' });
});
