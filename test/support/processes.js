import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { until } from './until.js';

export const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Starts a process that is killed after the test, and collects what it prints in `out` and `err`. */
export function start([program, ...args], options = {}) {
  const child = Object.assign(spawn(program, args, options), { out: '', err: '' });
  child.stdout?.setEncoding('utf8').on('data', (text) => (child.out += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (child.err += text));
  child.ended = once(child, 'close').then(([status, signal]) => ({
    status: status ?? signal,
    out: child.out,
    err: child.err,
  }));
  child.ready = () => until(() => child.err.includes('Ready')).then(() => child);
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

export const watchkeep = (args, options) => start([process.execPath, COMMAND, ...args], options);

/** Runs a script that stands beside a test, under `wrapper` if there is one. It must end by itself, with success. */
export async function runChild(script, args, wrapper = []) {
  const { status, out, err } = await start([...wrapper, process.execPath, fileURLToPath(script), ...args]).ended;
  if (status !== 0) throw new Error(`The child ended with ${status}:\n${err}`);
  return out;
}
