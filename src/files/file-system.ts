/** What we use of the result of `lstat`. */
export interface FileStats {
  mode: number;
  ino: number;
  nlink: number;
  size: number;
  mtimeMs: number;
  ctimeMs: number;
  birthtimeMs: number;
}

/** The part of `node:fs/promises` that reading a tree needs. */
export interface ReadableFileSystem {
  lstat(path: string | Buffer): Promise<FileStats>;
  readdir(path: string | Buffer, options: { encoding: 'latin1' }): Promise<string[]>;
  readlink(path: string | Buffer, options: { encoding: 'latin1' }): Promise<string>;
  readFile(path: string | Buffer, options: { flag: number }): Promise<Buffer>;
}
