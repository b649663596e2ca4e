import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { flagsOf } from './support/command-line.js';

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');

// What is released keeps working for good. So a line may be added to this record, but never changed or taken out.
test('the exports, types, error codes, flags and routes are those on record', async () => {
  const lines = [];
  for (const [entry, { types }] of Object.entries(JSON.parse(read('package.json')).exports)) {
    const name = `watchkeep${entry.slice(1)}`;
    if (!types) continue;
    const values = Object.keys(await import(name));
    const declared = Array.from(read(types).matchAll(/^export (?:type )?\{(.*?)\}/gms)).flatMap(([, names]) =>
      names.match(/(?!type\b)\b\w+/g),
    );
    lines.push(
      ...values.map((value) => `${name}: ${value}`),
      ...declared.filter((type) => !values.includes(type)).map((type) => `${name}: type ${type}`),
    );
  }
  lines.push(
    ...read('src/common/errors.ts')
      .match(/(?<=^ {2}\| ')\w+/gm)
      .map((code) => `code: ${code}`),
  );
  for (const [command, flags] of Object.entries(await flagsOf()))
    lines.push(...flags.map((flag) => `command: ${command} ${flag}`));
  const { routesOf } = await import('../src/server/routes.ts');
  lines.push(...routesOf({}, {}, '', () => {}).routes.map(({ method, path }) => `route: ${method} ${path}`));
  await expect(`${lines.sort().join('\n')}\n`).toMatchFileSnapshot('samples/interface.txt');
});
