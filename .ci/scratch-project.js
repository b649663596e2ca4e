// A project in a temporary folder, for the checks that install packages as a user would.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
export const { version: VERSION } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

export function scratchProject() {
  const folder = mkdtempSync(join(tmpdir(), 'watchkeep-project-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  const at = (...names) => join(folder, ...names);
  const env = { ...process.env, NO_COLOR: '1', XDG_STATE_HOME: at('state') };
  return {
    at,
    read: (path) => readFileSync(at(path), 'utf8'),
    write(path, text) {
      mkdirSync(dirname(at(path)), { recursive: true });
      writeFileSync(at(path), text);
    },
    /** Runs a shell command to its end, and returns its output. If it fails, the error has the output's end. */
    run(command) {
      const { status, signal, stdout } = spawnSync(`${command} 2>&1`, {
        shell: true,
        cwd: folder,
        env,
        encoding: 'utf8',
      });
      if (status !== 0) throw new Error(`${command} ended with ${status ?? signal}:\n${stdout.slice(-2000).trim()}`);
      return stdout;
    },
    /** Starts an installed command, which is ended after the test. What it prints collects in `output`. */
    start(context, command, ...args) {
      const child = Object.assign(spawn(at('node_modules/.bin', command), args, { cwd: folder, env }), { output: '' });
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (child.output += text));
      const exited = once(child, 'exit');
      context.after(() => child.kill('SIGKILL') && exited);
      return child;
    },
  };
}
