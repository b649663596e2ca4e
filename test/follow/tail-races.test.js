// Rotates a log between the reader's own disk calls, as happens when its process is paused or short of CPU.
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { tail, tailFiles } from 'watchkeep';
import { times } from '../support/disk.js';
import { skipOn, tempDisk } from '../support/fixtures.js';
import { later, log } from '../support/tail.js';

const ROTATIONS = 3;
const CALLS_OF_A_SEARCH = 24;
const PARAMETERS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 3), endOnFailure: true };

beforeEach((context) => skipOn(context, { windows: 'logrotate is a Unix tool' }));

/** Does what logrotate does, and yields after each system call. */
function* logrotate(disk, directives) {
  const has = (directive) => directives.includes(directive);
  const modified = (name) => fs.statSync(disk.at(name)).mtimeMs / 1000;
  function* compress(mtime) {
    yield disk.write('app.log.1.gz', '');
    yield disk.write('app.log.1.gz', gzipSync(disk.read('app.log.1')));
    yield fs.utimesSync(disk.at('app.log.1.gz'), mtime, mtime);
    yield disk.remove('app.log.1');
  }
  const lastWrite = modified('app.log');
  if (has('delaycompress') && disk.exists('app.log.1')) yield* compress(modified('app.log.1'));
  const nameOf = (number) => `app.log.${number}${has('compress') ? '.gz' : ''}`;
  for (let number = ROTATIONS; number > 0; number--) {
    if (disk.exists(nameOf(number))) yield disk.move(nameOf(number), nameOf(number + 1));
  }
  if (has('copytruncate')) {
    yield disk.write('app.log.1', '');
    yield disk.append('app.log.1', disk.read('app.log'));
    yield fs.truncateSync(disk.at('app.log'));
  } else {
    yield disk.move('app.log', 'app.log.1');
    yield disk.write('app.log', '');
  }
  if (has('compress') && !has('delaycompress')) yield* compress(lastWrite);
}

/** Yields `true` at the end of each rotation. */
function* writeAndRotate(disk, directives, batches) {
  for (const lines of batches) {
    yield log(disk, `${lines.join('\n')}\n`);
    yield* logrotate(disk, directives);
    yield true;
  }
  log(disk, 'end\n');
}

/** Awaits `action` before each of the reader's disk calls, until `vi.restoreAllMocks()`. */
async function beforeEachCall(disk, action) {
  const file = await fs.promises.open(disk.at('app.log'));
  await file.close();
  const calls = [
    ...['open', 'stat', 'lstat', 'readdir'].map((name) => [fs.promises, name]),
    ...['read', 'stat'].map((name) => [Object.getPrototypeOf(file), name]),
  ];
  for (const [owner, name] of calls) {
    const call = owner[name];
    vi.spyOn(owner, name).mockImplementation(async function (...args) {
      await action();
      return call.apply(this, args);
    });
  }
}

/** `schedule` is called before each disk call, with the writer and the number of the call. */
async function expectEachLineOnce({ open, directives, linesPerFile = 1, mayWarn = false }, schedule) {
  const [disk, warnings, taken] = [tempDisk(), [], []];
  disk.write('app.log', '');
  const feed = await open(disk, { pollInterval: 1, onWarning: ({ message }) => warnings.push(message) });
  const batches = times(ROTATIONS, (file) => times(linesPerFile, (line) => `line ${line} of file ${file}`));
  const steps = writeAndRotate(disk, directives.split(', '), batches);
  const nextStep = () => later(disk).then(() => steps.next());
  const writer = {
    async step(count) {
      for (let left = count; left > 0; left--) if ((await nextStep()).done) return;
    },
    async rotate() {
      const { done, value } = await nextStep();
      if (!done && value !== true) await writer.rotate();
    },
  };
  let [calls, turn] = [0, Promise.resolve()];
  await beforeEachCall(disk, () => (turn = turn.then(() => schedule(writer, calls++))));
  try {
    for await (const item of feed) {
      if ((item.line ?? item) === 'end') break;
      taken.push(item.line ?? item);
    }
  } finally {
    vi.restoreAllMocks();
  }
  expect(taken).toEqual(batches.flat());
  expect(warnings.filter((message) => !(mayWarn && message.includes('may be missing')))).toEqual([]);
}

const readers = {
  tail: (disk, options) => tail(disk.at('app.log'), options),
  'tailFiles of the log': (disk, options) => tailFiles(disk.at('*.log'), options),
  'tailFiles of the log and its rotations': (disk, options) => tailFiles(disk.at('app.log*'), options),
};

/** How many steps the writer takes before each call: mostly none, and at times more than a whole rotation. */
const stepCounts = fc.infiniteStream(
  fc.oneof(
    { arbitrary: fc.constant(0), weight: 14 },
    { arbitrary: fc.integer({ min: 1, max: 3 }), weight: 2 },
    { arbitrary: fc.integer({ min: 4, max: 12 }), weight: 1 },
  ),
);

describe.each([
  'create',
  'create, compress',
  'create, compress, delaycompress',
  'copytruncate',
  'copytruncate, compress',
  'copytruncate, compress, delaycompress',
])('with %s', (directives) => {
  test('a second rotation may come before any call of the search for the first', async () => {
    for (let second = 1; second < CALLS_OF_A_SEARCH; second++) {
      await expectEachLineOnce({ open: readers.tail, directives }, async (writer, call) => {
        if (call === 0 || call === second || call >= CALLS_OF_A_SEARCH) await writer.rotate();
        if (call === 0) await writer.step(1);
      });
    }
  });

  const timeout = 60_000 + PARAMETERS.numRuns * 1000;
  test.for(Object.entries(readers))('%s gives each line once, whenever the writer acts', { timeout }, ([, open]) =>
    fc.assert(
      fc.asyncProperty(fc.noBias(stepCounts), fc.constantFrom(1, 200), (counts, linesPerFile) =>
        // A writer that stands still while it renumbers the files looks like a missing rotation.
        expectEachLineOnce({ open, directives, linesPerFile, mayWarn: true }, (writer) =>
          writer.step(counts.next().value),
        ),
      ),
      PARAMETERS,
    ),
  );
});

test('a log that tailFiles finds later may be copied and compressed before any of its first calls', async () => {
  async function open(disk, options) {
    disk.remove('app.log');
    const feed = await tailFiles(disk.at('*.log'), options);
    disk.write('app.log', '');
    return feed;
  }
  for (let first = 1; first < CALLS_OF_A_SEARCH; first++) {
    await expectEachLineOnce({ open, directives: 'copytruncate, compress' }, async (writer, call) => {
      if (call === 0) await writer.step(1);
      if (call === first || call >= CALLS_OF_A_SEARCH) await writer.rotate();
    });
  }
});
