import type { System } from '../system.js';
import { portableBase } from './base.js';
import { locks } from './locks.js';
import { outputOf } from './output.js';
import { psTable } from './process-table.js';
import { processes } from './processes.js';
import { unixTerminal } from './terminal.js';

export const ACCOUNT_TIMEOUT_MS = 5000;

/** What Node alone can do, with the conventions of Unix. Each system starts from this, and replaces what differs. */
export const portable: System = {
  ...portableBase,
  locks,
  processes,
  terminal: unixTerminal(psTable),
  writers: undefined,
  queryAccounts: (list, key) => outputOf('getent', [list, '--', String(key)], ACCOUNT_TIMEOUT_MS),
};
