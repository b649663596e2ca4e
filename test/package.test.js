import { readFileSync } from 'node:fs';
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

test('importing watchkeep loads one file of ours, and no other package', () => {
  const importsOf = (path) =>
    Array.from(
      readFileSync(at(path), 'utf8').matchAll(/^(?:import|export .* from) [^"]*"(?!node:)(.*)";$/gm),
      ([, name]) => name,
    );
  expect([importsOf('../dist/index.js'), importsOf('../dist/chunks/core.js')]).toEqual([['./chunks/core.js'], []]);
});

test('every error code is explained', () => {
  const codes = readFileSync(at('../src/common/errors.ts'), 'utf8').match(/(?<=^ {2}\| ')\w+/gm);
  const guide = readFileSync(at('../docs/troubleshooting.md'), 'utf8');
  expect(codes.filter((code) => !guide.includes(`\`${code}\``))).toEqual([]);
});
