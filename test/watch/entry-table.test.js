import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EntryTable, NO_ENTRY } from '../../src/watch/tree/entry-table.ts';

test('it agrees with a Map while it grows, reuses entries and repacks names', () => {
  const table = new EntryTable();
  const top = table.add(NO_ENTRY, '', 'directory', 0, false);
  const parents = ['a', 'b', 'c'].map((name) => table.add(top, name, 'directory', 0, false));
  const model = new Map(parents.map((parent) => [parent, new Map()]));
  const name = fc.oneof(
    fc.nat(4000).map(String),
    fc.nat(300).map((n) => `${'é'.repeat(n % 250)}${n}`),
    fc.nat(300).map((n) => `日本\udce9${n}`),
  );

  for (const [parent, key] of fc.sample(fc.tuple(fc.constantFrom(...parents), name), { seed: 1, numRuns: 40_000 })) {
    const known = model.get(parent).get(key);
    expect(table.find(parent, key)).toBe(known ?? NO_ENTRY);
    if (known) {
      table.remove(known);
      model.get(parent).delete(key);
    } else {
      model.get(parent).set(key, table.add(parent, key, 'symlink', key.length, true));
    }
  }

  for (const [parent, names] of model) {
    expect(new Map(table.children(parent).map((entry) => [table.name(entry), entry]))).toEqual(names);
    for (const [key, entry] of names) {
      expect([table.kind(entry), table.inode(entry), table.stamp(entry)]).toEqual(['symlink', key.length, undefined]);
    }
  }
});

function packedFiles(names, inodes) {
  const parts = names.map((name) => Buffer.from(`${String.fromCharCode(name.length)}\0${name}`, 'latin1'));
  const starts = [0];
  for (const { length } of parts) starts.push(starts.at(-1) + length);
  return { count: names.length, names: Buffer.concat(parts), starts, kinds: names.map(() => 0), inodes, folders: [] };
}

test('a whole listing is added at once, across pages, and its names are found and removed', () => {
  const table = new EntryTable();
  const top = table.add(NO_ENTRY, '', 'directory', 0, false);
  const listings = [1, 1500, 700, 3].map((length, folder) => {
    const names = Array.from({ length }, (_, n) => `${'x'.repeat(folder === 2 ? 200 : 1)}${n}`);
    const inodes = names.map((_, n) => 2 ** 52 + n);
    const parent = table.add(top, String(folder), 'directory', 0, false);
    return { parent, names, inodes, first: table.addAll(parent, packedFiles(names, inodes)) };
  });

  for (const { parent, names, inodes, first } of listings) {
    // Both come before the first lookup, which is when the names are indexed.
    table.remove(first);
    const late = table.add(parent, 'late', 'symlink', 7, true);
    const rest = names.slice(1);
    expect([table.find(parent, names[0]), table.find(parent, 'late')]).toEqual([NO_ENTRY, late]);
    expect(rest.map((name) => table.inode(table.find(parent, name)))).toEqual(inodes.slice(1));
    expect(table.children(parent).map((entry) => table.name(entry))).toEqual(['late', ...rest.toReversed()]);
  }
});

test('a run of entries with no stamp gives its names, also wide ones and those of entries used again', () => {
  const table = new EntryTable();
  const top = table.add(NO_ENTRY, '', 'directory', 0, false);
  const [first, second] = ['a', 'b', '日本', 'é', 'e'].map((name) => table.add(top, name, 'file', 1, true));
  table.remove(second);
  table.add(top, 'again', 'file', 1, true);
  expect(table.unstampedSiblings(first)).toEqual(['a', 'again', '日本', 'é', 'e']);
});
