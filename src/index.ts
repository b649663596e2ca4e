export { type ErrorCode, WatchkeepError } from './common/errors.js';
export type { Kind } from './common/kinds.js';
export { type Path, pathToBytes } from './common/paths.js';
export type { Pattern } from './files/patterns.js';
export type { Change } from './watch/change.js';
export type { WatcherStatus } from './watch/engine.js';
export type { SubscribeOptions, WatchOptions } from './watch/options.js';
export { watch } from './watch/watch.js';
export type { Watcher } from './watch/watcher.js';
