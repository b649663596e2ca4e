export { TEMPORARY_NAMES } from './intake/sorter.js';
export { openInbox } from './open-inbox.js';
export type { InboxOptions, InboxReadyOptions } from './options.js';
export { type RunOptions, runCommand } from './steps/run-command.js';
export type { FileRecord, FileState, FilesQuery, Handler, Inbox, InboxFile, InboxStatus } from './types.js';
