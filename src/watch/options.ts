import type { Warn } from '../common/errors.js';
import { aBoolean, aFunction, aSignal, either, listOf, milliseconds, oneOf, type Rules } from '../common/options.js';
import { type FilterOptions, filterRules } from '../files/patterns.js';
import { CHANGE_TYPES, type ChangeType } from './change.js';

export interface WatchOptions extends FilterOptions {
  /** Obey .gitignore files, as they change, and skip `.git`. */
  gitignore?: boolean;
  /** Give each reader what exists first, as creates, with no gap and no repeat. */
  initial?: boolean;
  /** Follow the links inside a tree. The links of a watched path itself are always followed. */
  followSymlinks?: boolean;
  /** Wait for this many milliseconds of quiet before a batch. Default 0. */
  debounce?: number;
  /** Never let `debounce` wait longer than this. Default 1000, or ten times `debounce` if that is more. */
  maxWait?: number;
  /** Default `auto`: `inotify` where it loads, and otherwise `fs-watch`. */
  backend?: 'auto' | 'inotify' | 'fs-watch' | 'poll';
  /** Milliseconds between looks at a folder that is polled. Default 500. */
  pollInterval?: number;
  /** Milliseconds between looks at everything. Default 5000, stretched to use under 0.5 % of a core. */
  auditInterval?: number | false;
  /** Told of fallbacks, unreadable folders and listeners that threw. Default `process.emitWarning`. */
  onWarning?: Warn;
  /** Closes the watcher. If `watch` has not resolved yet, it rejects with the signal's reason. */
  signal?: AbortSignal;
}

export interface SubscribeOptions {
  /** Only changes of these types. */
  types?: readonly ChangeType[];
  /** Unsubscribes. */
  signal?: AbortSignal;
}

export const watchRules: Rules<WatchOptions> = {
  ...filterRules,
  gitignore: aBoolean,
  initial: aBoolean,
  followSymlinks: aBoolean,
  debounce: milliseconds(0),
  maxWait: milliseconds(0),
  backend: oneOf('auto', 'inotify', 'fs-watch', 'poll'),
  pollInterval: milliseconds(1),
  auditInterval: either(milliseconds(1), oneOf(false)),
  onWarning: aFunction,
  signal: aSignal,
};

export const subscribeRules: Rules<SubscribeOptions> = {
  types: listOf(oneOf(...CHANGE_TYPES)),
  signal: aSignal,
};
