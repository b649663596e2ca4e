import { type ChildProcess, type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { accessSync, constants, readdirSync, readFileSync, statSync } from 'node:fs';
import type { Socket } from 'node:net';
import { delimiter, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reasonOf, WatchkeepError } from './errors.js';

const IS_WINDOWS = process.platform === 'win32';
const CHECK_EVERY_MS = 20;

export interface Ending {
  /** `undefined` if a signal ended it. */
  status: number | undefined;
  /** In words: `exited with status 3`. */
  text: string;
}

/** A command, run with no shell, together with all that it starts. None of them outlives this process. */
export class ProcessGroup {
  readonly child: ChildProcess;
  /** Resolves when the command itself has ended. What it has started may live on, until `stop`. */
  readonly ended: Promise<Ending>;
  #stopping: Promise<void> | undefined;

  constructor([program = '', ...args]: readonly string[], options: SpawnOptions) {
    guardian ??= startGuardian();
    this.child = spawn(program, args, { ...options, detached: !IS_WINDOWS });
    if (this.child.pid) guardian?.write(`+ ${this.child.pid}\n`);
    this.ended = new Promise((resolve) => {
      this.child.once('error', (error) =>
        resolve({ status: undefined, text: `could not be started: ${reasonOf(error)}` }),
      );
      this.child.once('exit', (status, signal) =>
        resolve({
          status: status ?? undefined,
          text: signal ? `was ended by ${signal}` : `exited with status ${status}`,
        }),
      );
    });
  }

  /** Sends SIGTERM to all of them, and after `grace` milliseconds SIGKILL to those that are left. */
  stop(grace: number): Promise<void> {
    this.#stopping ??= this.#stop(grace);
    return this.#stopping;
  }

  async #stop(grace: number): Promise<void> {
    const { pid, exitCode } = this.child;
    if (pid === undefined) return;
    if (IS_WINDOWS) {
      if (exitCode === null) spawnSync('taskkill', ['/pid', String(pid), '/t', '/f']);
    } else if (signalGroup(pid, 'SIGTERM')) {
      for (const deadline = performance.now() + grace; isAlive(pid); await sleep(CHECK_EVERY_MS)) {
        if (performance.now() >= deadline && !signalGroup(pid, 'SIGKILL')) break;
      }
    }
    await this.ended;
    guardian?.write(`- ${pid}\n`);
  }
}

/** Refuses a command that could never be started, before any work depends on it. */
export function checkCommand(program: string, cwd: string = process.cwd()): void {
  const hasFolder = IS_WINDOWS ? /[\\/]/.test(program) : program.includes('/');
  const folders = hasFolder ? [''] : (process.env.PATH ?? '/usr/bin:/bin').split(delimiter);
  const endings = IS_WINDOWS ? ['', '.exe', '.com'] : [''];
  const paths = folders.flatMap((folder) => endings.map((ending) => resolve(cwd, folder, program + ending)));
  const files = paths.filter((path) => succeeds(() => statSync(path).isFile()));
  if (files.some((path) => succeeds(() => accessSync(path, constants.X_OK) === undefined))) return;
  const cure = /\s/.test(program) ? ' It is run with no shell: give each word on its own, or use sh -c.' : '';
  const why =
    files.length > 0 ? 'is not executable. Use chmod +x.' : `was not found${hasFolder ? '' : ' on the PATH'}.${cure}`;
  throw new WatchkeepError('INVALID_OPTION', `The command "${program}" ${why}`);
}

function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  return succeeds(() => process.kill(-pid, signal));
}

/** In a container whose first process reaps no orphans, the dead still answer a signal. Linux can tell them apart. */
function isAlive(group: number): boolean {
  if (!signalGroup(group, 0)) return false;
  if (process.platform !== 'linux') return true;
  const living = new RegExp(`\\) [^ZX] \\d+ ${group} [^)]*$`);
  return readdirSync('/proc').some(
    (name) => /^\d/.test(name) && succeeds(() => living.test(readFileSync(`/proc/${name}/stat`, 'latin1'))),
  );
}

function succeeds(test: () => boolean): boolean {
  try {
    return test();
  } catch {
    return false;
  }
}

// No handler runs when a process is killed, but its pipes close. So a small shell keeps the list of our groups, and
// kills them when its input ends.
const GUARDIAN = `
while read -r sign id; do
  if [ "$sign" = + ]; then groups="$groups $id"; continue; fi
  rest=; for group in $groups; do [ "$group" = "$id" ] || rest="$rest $group"; done; groups=$rest
done
for group in $groups; do kill -s KILL -- "-$group"; done`;

let guardian: Socket | undefined;

function startGuardian(): Socket | undefined {
  if (IS_WINDOWS) return undefined;
  const shell = spawn('/bin/sh', ['-c', GUARDIAN], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    cwd: '/',
    env: {},
  });
  // An image with no shell has to do without.
  shell.on('error', () => {}).unref();
  return (shell.stdin as Socket | null)?.on('error', () => {}).unref();
}
