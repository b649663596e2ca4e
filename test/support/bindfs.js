import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { until } from './until.js';

/** Shows one folder at another through FUSE, as a network share would. Call it in a mount namespace. */
export async function mountShare(source, mountPoint) {
  const options = ['-f', '--no-allow-other', '-o', 'attr_timeout=0,entry_timeout=0'];
  const daemon = spawn('bindfs', [...options, source, mountPoint], { stdio: 'ignore' });
  process.on('exit', () => daemon.kill('SIGKILL'));
  daemon.unref();
  await until(() => readFileSync('/proc/self/mountinfo', 'utf8').includes(mountPoint));
  return daemon;
}
