import { linuxBase } from './linux/base.js';
import { bsdBase, macosBase } from './macos/base.js';
import { type Runtime, runtimeOf } from './runtime.js';
import type { BaseSystem } from './system.js';
import { windowsBase } from './windows/base.js';

/** The runtime that this process runs on. No other file asks which one that is. */
export const runtime: Runtime = runtimeOf(process.versions);

const NAMES: Partial<Record<NodeJS.Platform, SystemName>> = { linux: 'linux', darwin: 'macos', win32: 'windows' };
type SystemName = 'linux' | 'macos' | 'windows' | 'bsd';

/** The system that this process runs on. No other file asks which one that is. */
export const systemName: SystemName = NAMES[process.platform] ?? 'bsd';

/** For the code that `import 'watchkeep'` loads. All other code takes `system` from `index.ts`. */
export const system: BaseSystem = { linux: linuxBase, macos: macosBase, windows: windowsBase, bsd: bsdBase }[
  systemName
];
