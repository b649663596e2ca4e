export { type ErrorCode, WatchkeepError } from '../common/errors.js';
export type { Kind } from '../common/kinds.js';
export { type Path, pathToBytes } from '../common/paths.js';
export {
  type Attributes,
  type AttributesOptions,
  attributes,
  type NewAttributes,
  setAttributes,
} from './attributes/attributes.js';
export type { Data } from './base/data.js';
export type { FileSystem } from './base/file-system.js';
export { type CopyOptions, copy } from './copying/copy.js';
export { type MoveOptions, move } from './copying/move.js';
export { type FileStore, fileStore, fileStores } from './mounts/stores.js';
export { isBeingWritten } from './reading/being-written.js';
export { checksum } from './reading/checksum.js';
export { type WalkEntry, type WalkOptions, walk } from './reading/walk.js';
export { type LoadSetOptions, loadSet, type SavedSet, type SaveSetOptions, saveSet } from './sets/sets.js';
export { replaceSymlink, symlinkChain } from './writing/symlinks.js';
export { type TempFolder, type TempFolderOptions, tempFolder } from './writing/temp-folder.js';
export { type WriteOptions, writeAtomic } from './writing/write-atomic.js';
export type { ArchiveOptions } from './zip/archive-options.js';
export type { ZipLimits } from './zip/limits.js';
export { type OpenZipOptions, openZip } from './zip/open-zip.js';
export { type UnzipOptions, unzip } from './zip/unzip.js';
export { zip } from './zip/zip.js';
export type { ZipFileSystem } from './zip/zip-file-system.js';
