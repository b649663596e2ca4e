import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { tempDisk } from '../support/fixtures.js';
import { start } from '../support/processes.js';
import { until } from '../support/until.js';

const SCRIPT = fileURLToPath(new URL('children/operation.js', import.meta.url));
// `write` is left out: it only wakes the event loop, since content goes through `pwrite64`.
const CALLS = '%file,pread64,pwrite64,fsync,fdatasync,close,fchmod,fchown,getdents64';

/**
 * Runs a function of `watchkeep/files` in a process of its own, and gives the system calls that it made.
 * `inject` makes the kernel's answer to some of them a failure or a kill, in strace's words.
 */
export async function traced(call, ...inject) {
  const log = tempDisk().at('log');
  const env = { ...process.env, UV_THREADPOOL_SIZE: '1', UV_USE_IO_URING: '0' };
  const child = start([process.execPath, SCRIPT, JSON.stringify(call)], { env });
  await until(() => child.out.endsWith('\n'));
  const faults = inject.flatMap((fault) => ['-e', `inject=${fault}`]);
  const strace = start(['strace', '-y', '-o', log, '-e', `trace=${CALLS}`, ...faults, '-p', child.out.trim()]);
  await until(() => strace.err.includes('attached'));
  child.stdin.end('go');
  const { status, err } = await child.ended;
  await strace.ended;

  const counts = {};
  const calls = Array.from(readFileSync(log, 'utf8').matchAll(/^(\w+)\(.*/gm), ([line, name]) => {
    counts[name] = (counts[name] ?? 0) + 1;
    return { line: line.replace(/\.watchkeep-\d+-\w+\.tmp/g, 'TMP'), name, nth: counts[name] };
  });
  return { status, calls, error: status === 1 ? JSON.parse(err) : undefined };
}
