import { open } from 'node:fs/promises';
import { posix } from 'node:path';
import { check, oneOf } from '../../common/options.js';
import { pathFromBytes, pathToBytes } from '../../common/paths.js';
import { system } from '../../system/index.js';
import { concatChunks } from '../base/chunks.js';
import { chunksOf, type Data, someData, withStreams } from '../base/data.js';
import { ifPresent } from '../base/failures.js';
import type { FileSystem, OpenFile } from '../base/file-system.js';
import { STARTS_AT_TOP } from '../base/volume.js';
import { direntOf, EntryReader, statsOf, type ZipDirent, type ZipStats } from './zip-handles.js';
import type { ZipSession } from './zip-session.js';
import { fsError, type ZipNode, type ZipTree } from './zip-tree.js';

type ZipPath = string | Buffer;
type Encoding = BufferEncoding | { encoding?: BufferEncoding | null } | null;

const FLAGS = oneOf('r', 'r+', 'w', 'w+', 'wx', 'wx+', 'a', 'a+', 'ax', 'ax+');

/**
 * A zip archive with the methods of `node:fs/promises`, and its errors. Paths start at the top of the archive.
 * The file on the disk changes only in `close()`, and then atomically.
 */
export class ZipFileSystem implements FileSystem, AsyncDisposable {
  readonly [STARTS_AT_TOP] = true;
  readonly #session: ZipSession;
  readonly #tree: ZipTree;

  constructor(session: ZipSession) {
    this.#session = session;
    this.#tree = session.tree;
  }

  stat(path: ZipPath): Promise<ZipStats> {
    return this.#read(() => this.#stats(this.#tree.find(text(path), true)));
  }

  lstat(path: ZipPath): Promise<ZipStats> {
    return this.#read(() => this.#stats(this.#tree.find(text(path), false)));
  }

  async access(path: ZipPath): Promise<void> {
    await this.stat(path);
  }

  readdir(path: ZipPath, options: { withFileTypes: true; recursive?: boolean }): Promise<ZipDirent[]>;
  readdir(path: ZipPath, options?: { encoding?: BufferEncoding; recursive?: boolean }): Promise<string[]>;
  readdir(path: ZipPath, options: { encoding?: BufferEncoding; recursive?: boolean; withFileTypes?: boolean } = {}) {
    return this.#read<(string | ZipDirent)[]>(() => {
      const folder = this.#tree.find(text(path), true);
      if (!folder.children) throw fsError('ENOTDIR', text(path));
      return (options.recursive ? this.#tree.below(folder) : [...folder.children])
        .sort(([one], [other]) => (one < other ? -1 : 1))
        .map(([name, node]) =>
          options.withFileTypes ? direntOf(node, posix.join(text(path), name)) : encoded(name, options),
        );
    });
  }

  readFile(path: ZipPath, options: BufferEncoding | { encoding: BufferEncoding }): Promise<string>;
  readFile(path: ZipPath, options?: { encoding?: null }): Promise<Buffer>;
  readFile(path: ZipPath, options?: Encoding): Promise<string | Buffer> {
    return this.#read(async () => {
      const bytes = await concatChunks(this.#session.content(this.#file(text(path))));
      return encodingOf(options) ? bytes.toString(encodingOf(options)) : bytes;
    });
  }

  readlink(path: ZipPath, options?: Encoding): Promise<string> {
    return this.#read(() => {
      const { target } = this.#tree.find(text(path), false);
      if (target === undefined) throw fsError('EINVAL', text(path));
      return encoded(target, options);
    });
  }

  realpath(path: ZipPath, options?: Encoding): Promise<string> {
    return this.#read(() => {
      this.#tree.find(text(path), true);
      return encoded(this.#tree.locate(text(path), true).real, options);
    });
  }

  /** The handle can `read`, `write` and `close`. Close it before the zip. */
  async open(path: ZipPath, flags: string | number = 'r', mode = 0o644): Promise<OpenFile> {
    check('The flags of open() in a zip', flags, FLAGS);
    const flag = flags as string;
    if (flag === 'r') {
      return this.#read(async () => {
        const node = { ...this.#file(text(path)) };
        return new EntryReader(text(path), await this.#session.sizeOf(node), () => this.#session.content(node));
      });
    }
    return this.#write(async () => {
      const handle = await open(await this.#prepare(text(path), flag, mode, chunksOf('')), flag.replace('x', ''));
      this.#session.handles.add(handle);
      return handle;
    });
  }

  async writeFile(
    path: ZipPath,
    data: Data,
    options?: BufferEncoding | { encoding?: BufferEncoding; flag?: string; mode?: number },
  ): Promise<void> {
    const { flag = 'w', mode = 0o644 } = typeof options === 'object' && options ? options : {};
    check('The data of writeFile() in a zip', data, someData);
    check('The flag of writeFile() in a zip', flag, oneOf('w', 'wx', 'a', 'ax'));
    const chunks = chunksOf(typeof data === 'string' ? Buffer.from(data, encodingOf(options)) : data);
    await withStreams([data], () => this.#write(() => this.#prepare(text(path), flag, mode, chunks)));
  }

  appendFile(path: ZipPath, data: Data, options?: Encoding): Promise<void> {
    return this.writeFile(path, data, { encoding: encodingOf(options), flag: 'a' });
  }

  mkdir(
    path: ZipPath,
    { recursive = false, mode = 0o755 }: { recursive?: boolean; mode?: number } = {},
  ): Promise<void> {
    return this.#write(() => {
      const names = text(path).split('/');
      for (let count = recursive ? 1 : names.length; count <= names.length; count++) {
        const folder = names.slice(0, count).join('/');
        const known = recursive ? this.#tree.locate(folder, true).node : undefined;
        if (!known || (count === names.length && !known.children))
          this.#tree.create(folder, 'directory', mode & ~UMASK);
      }
    });
  }

  symlink(target: ZipPath, path: ZipPath): Promise<void> {
    return this.#write(() => {
      if (target.length === 0) throw fsError('ENOENT', text(path));
      this.#tree.create(text(path), 'symlink', 0o777).target = text(target);
    });
  }

  rename(from: ZipPath, to: ZipPath): Promise<void> {
    return this.#write(() => this.#tree.rename(text(from), text(to)));
  }

  unlink(path: ZipPath): Promise<void> {
    return this.rm(path);
  }

  rmdir(path: ZipPath): Promise<void> {
    return this.#write(() => {
      const { children } = this.#tree.find(text(path), false);
      if (children?.size !== 0) throw fsError(children ? 'ENOTEMPTY' : 'ENOTDIR', text(path));
      this.#tree.remove(text(path));
    });
  }

  async rm(path: ZipPath, { recursive = false, force = false } = {}): Promise<void> {
    const removing = this.#write(() => {
      if (this.#tree.find(text(path), false).children && !recursive) throw fsError('EISDIR', text(path));
      this.#tree.remove(text(path));
    });
    await (force ? ifPresent(removing) : removing);
  }

  chmod(path: ZipPath, mode: number): Promise<void> {
    return this.#set(path, { mode: mode & 0o777 });
  }

  /** Numbers are seconds, as in Node. A zip keeps no time of access. */
  utimes(path: ZipPath, _accessed: number | Date, modified: number | Date): Promise<void> {
    return this.#set(path, { modified: typeof modified === 'number' ? modified * 1000 : modified.getTime() });
  }

  /** Writes the changes, if there are any. If that fails, the archive is as it was and the zip stays open. */
  close(): Promise<void> {
    return this.#session.end('save');
  }

  /** Closes the zip without writing the changes. */
  discard(): Promise<void> {
    return this.#session.end('discard');
  }

  async [Symbol.asyncDispose](): Promise<void> {
    try {
      await this.close();
    } finally {
      await this.discard();
    }
  }

  #read<Result>(call: () => Result | Promise<Result>): Promise<Result> {
    return this.#session.run('read', call);
  }

  #write<Result>(call: () => Result | Promise<Result>): Promise<Result> {
    return this.#session.run('write', call);
  }

  #set(path: ZipPath, values: Partial<ZipNode>): Promise<void> {
    return this.#write(() => void Object.assign(this.#tree.find(text(path), true), values, { isImplied: false }));
  }

  async #stats(node: ZipNode): Promise<ZipStats> {
    return statsOf(node, await this.#session.sizeOf(node));
  }

  #file(path: string): ZipNode {
    const node = this.#tree.find(path, true);
    if (node.children) throw fsError('EISDIR', path);
    return node;
  }

  /** Appends `added` to a file, or replaces its content if the flag truncates. Returns the temporary file. */
  #prepare(path: string, flag: string, mode: number, added: AsyncIterable<Uint8Array>): Promise<string> {
    const { node: known, real } = this.#tree.locate(path, !flag.includes('x'));
    const isNew = flag.includes('x') || (!known && !flag.startsWith('r'));
    const node = isNew ? this.#tree.create(real, 'file', mode & ~UMASK) : this.#file(path);
    return this.#session.rewrite(node, flag.startsWith('w') ? 'replace' : 'append', added).catch((error: unknown) => {
      if (isNew && !node.spool) this.#tree.remove(real);
      throw error;
    });
  }
}

/** The usual umask, and not this process's, because other people will unpack the archive. */
const UMASK = 0o022;

function text(path: ZipPath): string {
  const spelled = typeof path === 'string' ? path : pathFromBytes(path);
  if (spelled.includes('\0')) throw fsError('EINVAL', spelled);
  return system.paths.toPosix(spelled);
}

function encodingOf(options: Encoding | undefined): BufferEncoding | undefined {
  return typeof options === 'string' ? options : (options?.encoding ?? undefined);
}

function encoded(path: string, options: Encoding | undefined): string {
  const encoding = encodingOf(options) ?? 'utf8';
  return encoding === 'utf8' ? path : pathToBytes(path).toString(encoding);
}
