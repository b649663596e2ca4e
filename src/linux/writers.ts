import { readdir, readFile, readlink } from 'node:fs/promises';
import { constants } from 'node:os';
import { codeOf } from '../common/errors.js';
import { mapParallel } from '../common/parallel.js';
import { pathFromLatin1 } from '../common/paths.js';
import { sharedRun } from '../common/shared-run.js';
import type { Libc } from './libc.js';

const F_SETSIG = 10;
const F_SETLEASE = 1024;
const F_RDLCK = 0;
const F_UNLCK = 2;
const O_ACCMODE = 3;

/**
 * Whether some process has a file open for writing, which is when the kernel refuses a read lease on it.
 * `undefined` unless we own the file or have CAP_LEASE. On a network or FUSE mount the answer is wrong: do not ask.
 */
export function probeLease(libc: Libc, descriptor: number): boolean | undefined {
  // A writer that comes while we hold the lease raises a signal. The default, SIGIO, would kill us; SIGURG is ignored.
  if (libc.fcntl(descriptor, F_SETSIG, constants.signals.SIGURG) < 0) return undefined;
  if (libc.fcntl(descriptor, F_SETLEASE, F_RDLCK) < 0) return libc.errno() === constants.errno.EAGAIN || undefined;
  // A held lease fails a writer's non-blocking open, so let go at once.
  libc.fcntl(descriptor, F_SETLEASE, F_UNLCK);
  return false;
}

/** The real paths that the next search of /proc is to look for. */
let wanted = new Set<string>();

const searchProcesses = sharedRun(async () => {
  const paths = wanted;
  wanted = new Set();
  const processes = (await readdir('/proc').catch(() => [])).filter((name) => /^\d+$/.test(name));
  const answers = await mapParallel(processes, 4, (pid) => writtenBy(pid, paths));
  return { written: new Set(answers.flat()), sawAll: answers.length > 0 && !answers.includes(undefined) };
});

/** Whether /proc shows a process with this real path open for writing. Other users' processes are hidden from us. */
export async function hasVisibleWriter(path: string): Promise<boolean | undefined> {
  wanted.add(path);
  const { written, sawAll } = await searchProcesses();
  return written.has(path) || (sawAll ? false : undefined);
}

async function writtenBy(pid: string, paths: ReadonlySet<string>): Promise<string[] | undefined> {
  const written: string[] = [];
  try {
    for (const descriptor of await readdir(`/proc/${pid}/fd`)) {
      const path = pathFromLatin1((await readlink(`/proc/${pid}/fd/${descriptor}`, 'latin1').catch(unlessEnded)) ?? '');
      if (!paths.has(path)) continue;
      const details = await readFile(`/proc/${pid}/fdinfo/${descriptor}`, 'utf8').catch(unlessEnded);
      if (Number.parseInt(/^flags:\s*(\d+)/m.exec(details ?? '')?.[1] ?? '0', 8) & O_ACCMODE) written.push(path);
    }
    return written;
  } catch (error) {
    return hasEnded(error) ? written : undefined;
  }
}

function hasEnded(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH';
}

function unlessEnded(error: unknown): undefined {
  if (!hasEnded(error)) throw error;
}
