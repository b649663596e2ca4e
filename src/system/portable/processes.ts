import type { ChildProcess } from 'node:child_process';
import { delimiter, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Processes } from '../system.js';
import { release, spawnGuarded } from './cleanup-shell.js';

const CHECK_EVERY_MS = 20;

/** A process tree is a Unix process group. */
export const processes: Processes = {
  startTree: (program, args, options) => spawnGuarded(program, args, options).child,
  stopTree: (child, grace) => stopGroup(child, grace, () => true),
  programPaths(program, cwd, env) {
    const folders = program.includes('/') ? [''] : (env.PATH ?? '/usr/bin:/bin').split(delimiter);
    return folders.map((folder) => resolve(cwd, folder, program));
  },
  commandLine: () => process.argv.slice(2),
};

/** `hasLivingMember` is asked only about a group that still accepts a signal. */
export async function stopGroup(
  { pid }: ChildProcess,
  grace: number,
  hasLivingMember: (group: number) => boolean,
): Promise<void> {
  if (pid === undefined) return;
  const deadline = performance.now() + grace;
  let isSignalled = trySignal(-pid, 'SIGTERM');
  while (isSignalled && trySignal(-pid, 0) && hasLivingMember(pid)) {
    if (performance.now() >= deadline) isSignalled = trySignal(-pid, 'SIGKILL');
    await sleep(CHECK_EVERY_MS);
  }
  release(pid);
}

/** A negative id names a process group. Returns whether any process got the signal. */
export function trySignal(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(id, signal);
  } catch {
    return false;
  }
}
