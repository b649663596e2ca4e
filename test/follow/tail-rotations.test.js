import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { beforeEach, describe, expect, test } from 'vitest';
import { times } from '../support/disk.js';
import { needs, refusal, skipOn, tempDisk } from '../support/fixtures.js';
import { runChild } from '../support/processes.js';
import { follow, later, log } from '../support/tail.js';

const run = promisify(execFile);
const text = (lines) => lines.map((line) => `${line}\n`).join('');
/** Lines that hardly compress, so that a gzip file of them takes many reads. */
const noise = (count) => times(count, (n) => createHash('sha256').update(String(n)).digest('hex'));

/** Compresses as kubelet and Docker do: the new file does not get the old one's mtime. */
function compress(disk, name, to = `${name}.gz`) {
  disk.write(to, gzipSync(fs.readFileSync(disk.at(name))));
  disk.remove(name);
}

/** Each rotates the log `pods/0.log`, for the nth time. */
const layouts = {
  async kubelet(disk, n) {
    const stamped = (second) => `pods/0.log.20260101-1200${10 + second}`;
    await later(disk);
    if (n > 0) compress(disk, stamped(n - 1));
    disk.move('pods/0.log', stamped(n));
    disk.write('pods/0.log', '');
  },
  async Docker(disk, n) {
    await later(disk);
    for (let old = n; old > 1; old--) disk.move(`pods/0.log.${old}.gz`, `pods/0.log.${old + 1}.gz`);
    if (n > 0) compress(disk, 'pods/0.log.1', 'pods/0.log.2.gz');
    disk.move('pods/0.log', 'pods/0.log.1');
    disk.write('pods/0.log', '');
  },
};
const DATED = ['dateext', 'dateformat -20260101-NTH'];
for (const directives of [
  ['create', 'compress'],
  ['nocreate', 'compress'],
  ['create', 'compress', 'delaycompress'],
  ['create', 'compress', ...DATED],
  ['create', 'compress', 'delaycompress', 'extension .log'],
  ['copytruncate'],
  ['copytruncate', 'compress'],
  ['copytruncate', 'compress', 'delaycompress'],
]) {
  layouts[`logrotate with ${directives.join(', ')}`] = (disk, n) => logrotate(disk, directives, n);
}

async function logrotate(disk, directives, n = 0) {
  const body = ['rotate 20', 'missingok', ...directives].join('\n').replace('NTH', 10 + n);
  fs.writeFileSync(disk.at('logrotate.conf'), `${disk.at('pods/0.log')} {\n${body}\n}\n`, { mode: 0o644 });
  await later(disk);
  await run('/usr/sbin/logrotate', ['--force', '--state', disk.at('logrotate.state'), disk.at('logrotate.conf')]);
}

const needsLogrotate = (context) => needs(context, 'logrotate', '/usr/sbin/logrotate', '--version');

/** A log behind a link with another name, as in /var/log/containers. */
function linkedLog() {
  const disk = tempDisk();
  disk.mkdir('pods');
  fs.chmodSync(disk.at('pods'), 0o755);
  disk.write('pods/0.log', '');
  fs.symlinkSync('pods/0.log', disk.at('app.log'));
  return disk;
}

/** Opens a reader with a state. Its `after(action)` gives what it reads of the action, and the warnings. */
async function readerOn(disk, mode, options) {
  const open = () => follow(disk, { state: disk.at('state'), ...options });
  let reader = await open();
  return {
    take: (count) => reader.take(count),
    async after(action) {
      if (mode === 'stopped') await reader.close();
      await action();
      log(disk, 'end\n');
      if (mode === 'stopped') reader = await open();
      return { lines: await reader.takeUntil('end'), warnings: reader.warnings };
    },
  };
}

const needsUnixLayouts = (context) => skipOn(context, { windows: 'these layouts need symbolic links and Unix tools' });

describe.each(['busy', 'stopped'])('while the reader is %s', (mode) => {
  beforeEach(needsUnixLayouts);

  describe.each(Object.entries(layouts))('%s', (name, rotate) => {
    test.for(['the middle of a file', 'an empty log'])('each line comes once, from %s', async (where, context) => {
      if (name.startsWith('logrotate')) needsLogrotate(context);
      const disk = linkedLog();
      for (const n of [0, 1]) await rotate(log(disk, `old ${n}\n`) ?? disk, n);
      const reader = await readerOn(disk, mode);
      if (where === 'the middle of a file') expect(await reader.take(log(disk, 'first\n') ?? 1)).toEqual(['first']);
      const result = await reader.after(async () => {
        for (const n of [2, 3, 4]) await rotate(log(disk, `${n}a\n${n}b\n`) ?? disk, n);
      });
      expect(result).toEqual({ lines: ['2a', '2b', '3a', '3b', '4a', '4b'], warnings: [] });
    });
  });

  // logrotate gives the gzip file the mtime of the log, which is also that of the reader's position.
  test.for([0, 1, 2])('an unread log is found in its compressed copy, after %i rotations', async (count, context) => {
    needsLogrotate(context);
    const disk = linkedLog();
    // The second rotation is of an empty log.
    for (let n = 0; n < count; n++) await logrotate(log(disk, n ? '' : 'old\n') ?? disk, ['copytruncate', 'compress']);
    log(disk, 'unread\n');
    const reader = await readerOn(disk, mode, { from: 'start' });
    const result = await reader.after(() => logrotate(disk, ['copytruncate', 'compress']));
    expect(result).toEqual({ lines: ['unread'], warnings: [] });
  });

  /** Each starts when `first` has been read from `app.log`, and `rest` has been added. */
  const rotate = (disk, to, content) => [disk.move('app.log', to), log(disk, content)];
  const cases = {
    'a gzip file beside its original is left out': {
      action(disk) {
        rotate(disk, 'app.log.2', 'middle\n');
        rotate(disk, 'app.log.1', '');
        disk.write('app.log.2.gz', gzipSync('first\nrest\n'));
        disk.write('app.log.1.gz', gzipSync('middle\n').subarray(0, 14));
      },
      lines: ['rest', 'middle'],
    },
    'a gzip file is read if the file of the same name is another one': {
      action(disk) {
        disk.write('app.log.1', 'ancient\n');
        fs.utimesSync(disk.at('app.log.1'), 1e9, 1e9);
        rotate(disk, 'app.log.2', '');
        disk.write('app.log.1.gz', gzipSync('middle\n'));
      },
      lines: ['rest', 'middle'],
    },
    'the rest is read from a gzip file whose mtime is older than its last line': {
      action(disk) {
        disk.write('app.log.1.gz', gzipSync('first\nrest\n'));
        fs.utimesSync(disk.at('app.log.1.gz'), 1e9, 1e9);
        disk.write('app.log', '');
      },
      lines: ['rest'],
    },
    'a copy of a log that is not truncated yet is left out': {
      async action(disk) {
        rotate(disk, 'app.log.2', 'new\n');
        await later(disk);
        disk.write('app.log.1', 'new\n');
      },
      lines: ['rest', 'new'],
    },
    'a rotation is read though the file before it was written to later': {
      action(disk) {
        rotate(disk, 'app.log.2', 'middle\n');
        rotate(disk, 'app.log.1', '');
        const inAMinute = Date.now() / 1000 + 60;
        fs.utimesSync(disk.at('app.log.2'), inAMinute, inAMinute);
      },
      lines: ['rest', 'middle'],
    },
    'a gzip file may have several members, and padding': {
      action(disk) {
        rotate(disk, 'app.log.2', '');
        disk.write('app.log.1.gz', Buffer.concat([gzipSync('a\nb'), gzipSync('c\nd'), Buffer.alloc(40_000)]));
      },
      lines: ['rest', 'a', 'bc', 'd'],
    },
    'a gzip file with a wrong checksum is a warning': {
      action(disk) {
        rotate(disk, 'app.log.2', '');
        const bytes = gzipSync('middle\n');
        disk.write('app.log.1.gz', bytes.fill(7, bytes.length - 8, bytes.length - 4));
      },
      lines: ['rest'],
      warnings: [refusal('DAMAGED', /app\.log\.1\.gz is damaged \(incorrect data check/)],
    },
    'another compression is a warning': {
      action: (disk) => [rotate(disk, 'app.log.2', ''), disk.write('app.log.1.zst', 'unknown')],
      lines: ['rest'],
      warnings: [refusal('UNSUPPORTED', 'app.log.1.zst')],
    },
    'a missing number is a warning': {
      action: (disk) => [rotate(disk, 'app.log.3', 'middle\n'), rotate(disk, 'app.log.1', '')],
      lines: ['rest', 'middle'],
      warnings: [refusal('NOT_FOUND', /missing before .*app\.log\.1:/)],
    },
    'falling behind the rotations that are kept is a warning': {
      action: (disk) => [
        rotate(disk, 'app.log.1', 'lost\n'),
        rotate(disk, 'app.log.1', 'kept\n'),
        rotate(disk, 'app.log.1', ''),
      ],
      lines: mode === 'busy' ? ['rest', 'kept'] : ['kept'],
      warnings: [refusal('NOT_FOUND', /keep more rotations/i)],
    },
    'a truncation with no copy is a warning': {
      action: (disk) => disk.write('app.log', ''),
      lines: [],
      warnings: [refusal('NOT_FOUND', 'truncated')],
    },
  };
  test.each(Object.entries(cases))('%s', async (_, { action, lines, warnings = [] }) => {
    const disk = tempDisk();
    const reader = await readerOn(disk, mode);
    await reader.take(log(disk, 'first\n') ?? 1);
    await later(disk);
    expect(await reader.after(() => log(disk, 'rest\n') ?? action(disk))).toMatchObject({ lines, warnings });
  });

  test('a link that moves from one dated file to the next is followed through each', async () => {
    const disk = tempDisk();
    const begin = (day) => {
      disk.write(`web-2026-01-${day}.log`, `${day}\n`);
      fs.symlinkSync(`web-2026-01-${day}.log`, disk.at('link'));
      disk.move('link', 'app.log');
    };
    begin(10);
    const reader = await readerOn(disk, mode);
    const result = await reader.after(() => [log(disk, 'rest\n'), begin(11), begin(12)]);
    expect(result).toEqual({ lines: ['rest', '11', '12'], warnings: [] });
  });
});

describe('rotations', () => {
  beforeEach(needsUnixLayouts);

  test.for(['left dangling', 'removed'])('are read after the link is %s', async (what) => {
    const disk = linkedLog();
    const { take } = await follow(disk);
    for (const n of [0, 1, 2]) await layouts.kubelet(log(disk, `${n}\n`) ?? disk, n);
    disk.remove(what === 'removed' ? 'app.log' : 'pods/0.log');
    expect(await take(3)).toEqual(['0', '1', '2']);
  });

  test('a reader that stops in a large gzip file goes on there, though the file is renumbered', async (context) => {
    needsLogrotate(context);
    const disk = linkedLog();
    const lines = noise(12_000);
    const open = () => follow(disk, { state: disk.at('state') });
    await (await open()).close();
    log(disk, text(lines));
    const taken = [];
    for (const n of [0, 1, 2]) {
      await logrotate(disk, ['create', 'compress']);
      log(disk, `${n}\n`);
      const reader = await open();
      taken.push(...(await reader.take(n < 2 ? 4000 : 4003)));
      await reader.close();
      expect(reader.warnings).toEqual([]);
    }
    expect(taken).toEqual([...lines, '0', '1', '2']);
  });

  test('no line is lost or repeated while logrotate compresses beside the reader', async (context) => {
    needsLogrotate(context);
    const disk = linkedLog();
    const { takeUntil, warnings } = await follow(disk);
    const taking = takeUntil('end');
    const lines = noise(15_000);
    for (let n = 0; n < 15; n++) {
      log(disk, text(lines.slice(n * 1000, (n + 1) * 1000)));
      await logrotate(disk, n % 2 ? ['create', 'compress'] : ['copytruncate', 'compress']);
    }
    log(disk, 'end\n');
    expect(await taking).toEqual(lines);
    expect(warnings.map(({ message }) => message)).toEqual([]);
  });

  test('a copy that is shorter than what was read of the log is not read again', async () => {
    const disk = tempDisk();
    log(disk, 'one\ntwo\n');
    const { take, takeUntil } = await follow(disk, { from: 'start' });
    await take(2);
    disk.write('app.log.1', 'one\n');
    disk.write('app.log', 'end\n');
    expect(await takeUntil('end')).toEqual([]);
  });

  test.for(['finished', 'never finished'])('a gzip file that is being written is %s', async (outcome) => {
    const disk = tempDisk();
    const { take, takeUntil, warnings } = await follow(disk);
    const lines = noise(6000);
    const bytes = gzipSync(text(lines));
    disk.write('app.log.1.gz', bytes.subarray(0, 150_000));
    log(disk, 'end\n');
    const first = await take(1);
    const taking = takeUntil('end');
    if (outcome === 'finished') {
      for (let start = 150_000; start < bytes.length; start += 10_000) {
        await later(disk);
        disk.append('app.log.1.gz', bytes.subarray(start, start + 10_000));
      }
    }
    const taken = [...first, ...(await taking)];
    expect(taken).toEqual(lines.slice(0, outcome === 'finished' ? 6000 : Math.max(3000, taken.length)));
    expect(warnings).toMatchObject(outcome === 'finished' ? [] : [refusal('DAMAGED', 'unexpected end of file')]);
  });
});

test('files whose 64-bit inode numbers round alike are told apart', async (context) => {
  needs(context, 'root and overlayfs', 'unshare', '--mount', 'grep', '-qw', 'overlay', '/proc/filesystems');
  await runChild(new URL('children/tail-big-inodes.js', import.meta.url), [tempDisk().at()], ['unshare', '--mount']);
});
