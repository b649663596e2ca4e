import { expect, test, vi } from 'vitest';
import { Rounds } from '../../src/inbox/work/rounds.ts';

/** Rounds whose second steps end only when the test lets them. */
async function heldRounds() {
  const [log, commits] = [[], []];
  let isHeld = false;
  const rounds = new Rounds(async (items) => {
    if (items[0] === 'refused') throw new Error('no sync');
    log.push(`sync ${items[0]}`);
    return async () => {
      log.push(`commit ${items[0]}`);
      if (isHeld) await new Promise((resolve) => commits.push(resolve));
      return items;
    };
  }, 64);
  // Rounds are halved only once one has been quick.
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0);
  await rounds.join('first', true);
  clock.mockRestore();
  isHeld = true;
  log.length = 0;
  return { rounds, log, commits };
}

test('a full round syncs during the commit before it, and commits only after that', async () => {
  const { rounds, log, commits } = await heldRounds();
  const numbers = Array.from({ length: 96 }, (_, index) => index);
  const results = Promise.all(numbers.map((number) => rounds.join(number, true)));
  await vi.waitUntil(() => log.length >= 3);
  expect(log).toEqual(['sync 0', 'commit 0', 'sync 32']);
  for (const round of [0, 1, 2]) (await vi.waitUntil(() => commits[round]))();
  expect(await results).toEqual(numbers);
  expect(log.slice(3)).toEqual(['commit 32', 'sync 64', 'commit 64']);
});

test('what joins during a commit shares the next round', async () => {
  const { rounds, log, commits } = await heldRounds();
  const results = [rounds.join('a', true)];
  await vi.waitUntil(() => commits[0]);
  for (const name of ['b', 'c']) {
    results.push(rounds.join(name, true));
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
  }
  for (const round of [0, 1]) (await vi.waitUntil(() => commits[round]))();
  expect(await Promise.all(results)).toEqual(['a', 'b', 'c']);
  expect(log).toEqual(['sync a', 'commit a', 'sync b', 'commit b']);
});

test('a round that fails in its first step does not stop the next', async () => {
  const { rounds, commits } = await heldRounds();
  await expect(rounds.join('refused', false)).rejects.toThrow('no sync');
  const next = rounds.join('next', false);
  (await vi.waitUntil(() => commits[0]))();
  expect(await next).toBe('next');
});
