export { type ErrorCode, WatchkeepError } from '../common/errors.js';
export type { Kind } from '../common/kinds.js';
export { type Path, pathToBytes } from '../common/paths.js';
export {
  type Attributes,
  type AttributesOptions,
  attributes,
  type NewAttributes,
  setAttributes,
} from './attributes.js';
export { isBeingWritten } from './being-written.js';
export { checksum } from './checksum.js';
export type { Data } from './chunks.js';
export { type CopyOptions, copy } from './copy.js';
export type { FileSystem } from './file-system.js';
export { type MoveOptions, move } from './move.js';
export { type LoadSetOptions, loadSet, type SavedSet, type SaveSetOptions, saveSet } from './sets.js';
export { type FileStore, fileStore, fileStores } from './stores.js';
export { replaceSymlink, symlinkChain } from './symlinks.js';
export { type TempFolder, type TempFolderOptions, tempFolder } from './temp-folder.js';
export { type WalkEntry, type WalkOptions, walk } from './walk.js';
export { type WriteOptions, writeAtomic } from './write-atomic.js';
export type { ZipLimits } from './zip/limits.js';
export { type OpenZipOptions, openZip } from './zip/open-zip.js';
export { type UnzipOptions, unzip } from './zip/unzip.js';
export { zip } from './zip/zip.js';
export type { ZipFileSystem } from './zip/zip-file-system.js';
