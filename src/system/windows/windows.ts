import type { System } from '../system.js';
import { windowsBase } from './base.js';
import { locks } from './locks.js';
import { writers } from './open-files.js';
import { processes } from './processes.js';
import { terminal } from './terminal.js';

export const windows: System = { ...windowsBase, locks, processes, terminal, writers, queryAccounts: undefined };
