import { expect, test } from 'vitest';
import { Arrivals } from '../../src/inbox/intake/arrivals.ts';
import { Backlog } from '../../src/inbox/intake/backlog.ts';
import { idOf, nextSerial } from '../../src/inbox/model/ids.ts';

const FIRST = { name: 'a', size: 5, modified: 1, changed: 1 };
const NOT_THERE = { name: 'a', size: 0, modified: 0, changed: 0 };

test('a file stays pending while it is claimed, though the watcher reports the claim as a change', () => {
  const arrivals = new Arrivals({ order: 'oldest', ready: {} }, () => {});
  arrivals.enqueue(arrivals.note(FIRST));
  const idleCalled = nextSerial();
  const claimed = arrivals.next();
  arrivals.note(NOT_THERE);
  expect(arrivals.isPending(idleCalled)).toBe(true);
  arrivals.drop(claimed, true);
  expect(arrivals.isPending(idleCalled)).toBe(false);
});

const file = (name, modified, more) => ({ name, size: 5, modified, changed: modified, isTemporary: false, ...more });

async function arrivalsOf(files, order = 'oldest') {
  const arrivals = new Arrivals({ order, ready: {} }, () => {});
  await noteAll(arrivals, files);
  return arrivals;
}

function noteAll(arrivals, files) {
  const backlog = new Backlog();
  for (const one of files) backlog.add(one);
  return arrivals.noteAll(backlog, []);
}

function drain(arrivals) {
  const names = [];
  for (let arrival = arrivals.next(); arrival; arrival = arrivals.next()) {
    names.push(arrival.name);
    arrivals.drop(arrival, true);
  }
  return names;
}

test('later files take their place among those of a backlog', async () => {
  const arrivals = await arrivalsOf([file('e', 5), file('d', 3), file('c', 3), file('a', 1), file('gone', 2)]);
  await noteAll(arrivals, [file('f', 6), file('b', 2), file('e', 5, { size: 9 })]);
  arrivals.noteDeleted('gone');
  expect(arrivals.size).toBe(6);
  expect(arrivals.get('e').size).toBe(9);
  expect(drain(arrivals)).toEqual(['a', 'b', 'c', 'd', 'e', 'f']);
  expect(arrivals.size).toBe(0);
});

test('a backlog keeps a temporary name waiting, a rename into place, and bytes that are not UTF-8', async () => {
  const placed = { kind: 'file', size: 5 };
  const odd = 'caf\udce9 with a long name.txt';
  const arrivals = await arrivalsOf([file(odd, 1, { placed }), file('a.part', 2, { isTemporary: true })], 'name');
  expect(arrivals.get(odd).placed).toBe(placed);
  expect(drain(arrivals)).toEqual([odd]);
  expect(arrivals.size).toBe(1);
  expect(arrivals.isPending(nextSerial())).toBe(false);
  expect(arrivals.waitingSince()).toBeUndefined();
});

test('the files of a backlog are pending, and are listed under the ids that they are claimed with', async () => {
  const before = nextSerial();
  const arrivals = await arrivalsOf([file('a', 1), file('b', 2), file('c', 3)]);
  expect([before, nextSerial()].map((serial) => arrivals.isPending(serial))).toEqual([false, true]);
  expect(arrivals.isPending(nextSerial(), new Set(['a', 'b']))).toBe(true);
  expect(arrivals.isPending(nextSerial(), new Set(['a', 'b', 'c']))).toBe(false);

  const idsOf = (some) => some.map(({ name, seenAt, serial }) => `${name} ${idOf(seenAt, serial)}`);
  const listed = idsOf(arrivals.list({ limit: 9 }));
  expect(arrivals.waitingSince()).toBe(arrivals.get('b').seenAt);
  expect(idsOf(arrivals.list({ limit: 2 }))).toEqual(listed.slice(0, 2));
  expect(idsOf(arrivals.list({ limit: 9, before: listed[0].slice(2) }))).toEqual(listed.slice(1));
  expect(idsOf([arrivals.next(), arrivals.next(), arrivals.next()])).toEqual(listed.toReversed());
});
