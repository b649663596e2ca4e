import { expect, test } from 'vitest';
import { ChangeQueue } from '../../src/watch/delivery/change-queue.ts';

/** Reads `create a/`, `delete a to b` or `create b from a`. */
function parse(line) {
  const [type, name, word, other] = line.split(' ');
  const kind = name.endsWith('/') ? 'directory' : 'file';
  return { type, path: name.replace(/\/$/, ''), kind, ...(word && { [word]: other }) };
}
const batch = (text) => (text === '' ? [] : text.split(', ').map(parse));
const rename = (from, to, type = 'create') => `delete ${from} to ${to}, ${type} ${to} from ${from}`;

// Batches are separated by semicolons.
test.each([
  ['create a; modify a', 'create a'],
  ['create a; delete a', ''],
  ['create a; modify a; delete a', ''],
  ['delete a; create a', 'modify a'],
  ['delete a/; create a/', ''],
  ['modify a; modify a', 'modify a'],
  ['modify a; delete a', 'delete a'],
  ['delete a; create a; delete a', 'delete a'],
  ['create a; delete a; create a', 'create a'],
  ['delete a; create a/', 'delete a, create a/'],
  ['modify a; delete a; create a/; delete a/', 'delete a'],
  ['delete a, create a/; delete a/, create a', 'modify a'],
  ['create a; delete a, create a/', 'create a/'],
  ['delete a/f, delete a/; create a/, create a/f', 'modify a/f'],
  ['delete a/f, delete a/; create a', 'delete a/f, delete a/, create a'],
  ['modify a/f; delete a/g; delete a/f, delete a/', 'delete a/g, delete a/f, delete a/'],
  ['delete a; create a/, create a/f; modify a/f', 'delete a, create a/, create a/f'],
  ['create b; delete a', 'delete a, create b'],
  [`${rename('a', 'b')}; modify b`, rename('a', 'b')],
  [`${rename('a', 'b')}; ${rename('b', 'c')}`, rename('a', 'c')],
  [`${rename('a', 'b')}; ${rename('b', 'a')}`, 'modify a'],
  [`${rename('a', 'b')}; delete b`, 'delete a'],
  [`${rename('a', 'b')}; delete b; create b`, 'delete a, create b'],
  [`${rename('a', 'b')}; create a`, 'create b, modify a'],
  [`create a; ${rename('a', 'b')}`, 'create b'],
  [`create tmp; ${rename('tmp', 'a', 'modify')}`, 'modify a'],
  [`modify b; ${rename('a', 'b', 'modify')}`, rename('a', 'b', 'modify')],
])('%s → %s', (batches, merged) => {
  const queue = new ChangeQueue();
  for (const text of batches.split('; ')) queue.push(batch(text));
  expect(queue.isEmpty).toBe(merged === '');
  expect(queue.take()).toEqual(batch(merged));
  expect(queue.take()).toEqual([]);
});

test('a queue that nobody reads lets go of the batches that it has merged', () => {
  const queue = new ChangeQueue();
  const first = batch('create a');
  queue.push(first);
  for (let count = 0; count < 60_000; count++) queue.push(batch('modify a'));
  first[0].path = 'altered';
  expect(queue.take()).toEqual(batch('create a'));
});
