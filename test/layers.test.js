import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { tempDisk } from './support/fixtures.js';

const SCRIPT = fileURLToPath(new URL('../scripts/check-layers.js', import.meta.url));

function check(files) {
  const disk = tempDisk();
  for (const [path, text] of files) disk.write(`src/${path}`, text);
  const { status, stderr } = spawnSync(process.execPath, [SCRIPT], { cwd: disk.at(), encoding: 'utf8' });
  return { status, lines: stderr.replaceAll('\\', '/').split('\n').filter(Boolean) };
}

test('each kind of violation is reported with its file', () => {
  const violations = [
    ['files/up.ts', "import { a } from '../watch/watch.js';", 'never up'],
    ['tables/late.ts', "await import('../inbox/types.js');", 'never up'],
    ['inbox/entry.ts', "} from '../files/index.js';", 'is for users'],
    ['watch/linux.ts', "import type { A } from '../system/linux/libc.js';", "not one system's folder"],
    ['watch/koffi.ts', "const koffi = require('koffi');", 'imports koffi'],
    ['cli/platform.ts', "const a = process.platform === 'win32';", 'asks for the platform'],
    ['cli/name.ts', "const a = systemName === 'linux';", 'asks for the platform'],
    ['cli/arch.ts', 'const a = process.arch;', 'asks for the platform'],
    ['cli/os.ts', "import { platform } from 'node:os';", 'asks for the platform'],
    ['cli/bun.ts', "const a = typeof Bun !== 'undefined';", 'asks for the platform'],
    ['system/linux/platform.ts', 'const a = process.platform;', 'asks for the platform'],
    ['watch/tree/to-top.ts', "import type { A } from '../options.js';", 'Inside src/watch'],
    ['watch/tree/to-sibling.ts', "import { a } from '../filters/scope.js';", 'Inside src/watch'],
    ['inbox/ledger/up.ts', "import { a } from '../work/job.js';", 'Inside src/inbox'],
    ['watch/new/folder.ts', 'export {};', 'no place in the order'],
    ['new/file.ts', 'export {};', 'in no layer'],
  ];
  const { status, lines } = check(violations);
  expect(status).toBe(1);
  expect(lines).toHaveLength(violations.length);
  for (const [path, , message] of violations) expect(lines.find((line) => line.includes(path))).toContain(message);
});

test('what the layers allow passes', () => {
  const allowed = [
    ['watch/engine.ts', "import { a } from './snapshots/snapshots.js';"],
    ['watch/filters/scope.ts', "import { a } from '../tree/folder.js';\nimport { b } from './gitignore.js';"],
    ['system/base.ts', "import { linux } from './linux/linux.js';\nconst a = process.platform;"],
    ['system/linux/libc.ts', "const koffi = require('koffi');\nconst a = process.arch;"],
    ['watch/watch.ts', "import { system } from '../system/index.js';\n// Not process.platform."],
  ];
  expect(check(allowed)).toEqual({ status: 0, lines: [] });
});
