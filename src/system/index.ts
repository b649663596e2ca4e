import { systemName } from './base.js';
import { linux } from './linux/linux.js';
import { bsd, macos } from './macos/macos.js';
import type { System } from './system.js';
import { windows } from './windows/windows.js';

export { runtime } from './base.js';

/** The system that this process runs on. */
export const system: System = { linux, macos, windows, bsd }[systemName];
