import { writeFile } from 'node:fs/promises';
import { WatchkeepError } from '../../common/errors.js';
import { pathToBytes } from '../../common/paths.js';
import { isTemporary } from '../../common/temporary.js';
import { system } from '../../system/index.js';
import { readChunks } from '../base/chunks.js';
import { chunksOf } from '../base/data.js';
import { explain, explained, ifPresent, Refusal } from '../base/failures.js';
import type { OpenFile } from '../base/file-system.js';
import { isSameVersion, type Stats, Volume } from '../base/volume.js';
import { oneAtATime } from '../writing/one-at-a-time.js';
import { type TempFolder, tempFolder } from '../writing/temp-folder.js';
import { replaceFile } from '../writing/write-atomic.js';
import type { Archive } from './archive.js';
import { STORED } from './format.js';
import { ZipWriter } from './writer.js';
import type { ZipNode, ZipTree } from './zip-tree.js';

/** The content behind an open zip: the archive as it was, new content in temporary files, and the saving of both. */
export class ZipSession {
  readonly tree: ZipTree;
  readonly #path: string;
  readonly #opened: { archive: Archive; stats: Stats } | undefined;
  readonly #underWay = new Set<Promise<unknown>>();
  /** Open for writing. They are closed with the zip, so that a late write fails instead of being lost. */
  readonly handles = new Set<OpenFile>();
  #spools: Promise<TempFolder> | undefined;
  #spoolCount = 0;
  #isChanged: boolean;
  #ending: Promise<void> | undefined;

  constructor(path: string, tree: ZipTree, opened: { archive: Archive; stats: Stats } | undefined) {
    this.tree = tree;
    this.#path = path;
    this.#opened = opened;
    this.#isChanged = opened === undefined;
  }

  /** Runs a call of the file system. `close` waits for it. */
  async run<Result>(access: 'read' | 'write', call: () => Result | Promise<Result>): Promise<Result> {
    if (this.#ending) throw new WatchkeepError('CLOSED', `The zip ${this.#path} is closed.`, { path: this.#path });
    const running = (async () => {
      if (access === 'write' && !this.#isChanged && this.#opened?.archive.entries.some((entry) => entry.isEncrypted)) {
        throw new Refusal('UNSUPPORTED', 'it has encrypted entries');
      }
      const result = await call();
      this.#isChanged ||= access === 'write';
      return result;
    })();
    this.#underWay.add(running);
    try {
      return await running;
    } catch (error) {
      throw error instanceof Refusal ? explain(`${access} the zip ${this.#path}`, this.#path, error) : error;
    } finally {
      this.#underWay.delete(running);
    }
  }

  content({ spool, entry, target }: ZipNode): AsyncGenerator<Uint8Array> {
    if (spool) return readChunks(Volume.disk, spool);
    if (target !== undefined) return chunksOf(pathToBytes(target));
    return entry && this.#opened ? this.#opened.archive.read(entry) : chunksOf('');
  }

  async sizeOf({ spool, entry, target }: ZipNode): Promise<number> {
    return spool ? (await Volume.disk.stat(spool)).size : (entry?.size ?? Buffer.byteLength(target ?? ''));
  }

  /** Gives a file new content, and returns the temporary file that holds it. Calls for one file run one at a time. */
  rewrite(node: ZipNode, how: 'replace' | 'append', chunks: AsyncIterable<Uint8Array>): Promise<string> {
    return oneAtATime(node, async () => {
      this.#spools ??= tempFolder({ prefix: 'watchkeep-zip-' });
      const isFresh = how === 'replace' || !node.spool;
      const spool = isFresh ? (await this.#spools).resolve(String(this.#spoolCount++)) : (node.spool as string);
      if (isFresh && how === 'append') await writeFile(spool, this.content(node));
      await writeFile(spool, chunks, { flag: 'a' });
      Object.assign(node, { spool, modified: Date.now() });
      return spool;
    });
  }

  /** If saving fails, the zip stays open, with its changes. */
  end(how: 'save' | 'discard'): Promise<void> {
    this.#ending ??= (async () => {
      await Promise.allSettled(this.#underWay);
      try {
        if (how === 'save' && this.#isChanged)
          await explained(`save the zip ${this.#path}`, this.#path, () => this.#save());
      } catch (error) {
        this.#ending = undefined;
        throw error;
      }
      await Promise.all(Array.from(this.handles, (handle) => handle.close()));
      await this.#opened?.archive.close();
      await (await this.#spools)?.close();
    })();
    return this.#ending;
  }

  async #save(): Promise<void> {
    const fill = async (file: OpenFile): Promise<void> => {
      const writer = new ZipWriter(file);
      for (const [name, node] of this.tree
        .below(this.tree.top)
        .sort(([, one], [, other]) => one.number - other.number)) {
        // A temporary name belongs to a copy that has not finished.
        if (!isTemporary(name) && (!node.isImplied || node.children?.size === 0)) await this.#add(writer, name, node);
      }
      await writer.finish(this.#opened?.archive.comment);
    };
    let closed: Archive | undefined;
    const confirm = async (): Promise<void> => {
      if (await this.#isChangedOnDisk())
        throw new Refusal('CHANGED', 'something else has written it since it was opened');
      if (!system.files.canReplaceOpenFile) closed = this.#opened?.archive;
      await closed?.close();
    };
    try {
      await replaceFile(this.#path, fill, { confirm });
    } catch (error) {
      if (closed && !(await this.#isChangedOnDisk())) await closed.reopen(this.#path);
      throw error;
    }
  }

  async #isChangedOnDisk(): Promise<boolean> {
    const [then, now] = [this.#opened?.stats, await ifPresent(Volume.disk.stat(this.#path))];
    return now !== undefined && !(then && isSameVersion(then, now));
  }

  async #add(writer: ZipWriter, name: string, node: ZipNode): Promise<void> {
    const { kind, mode, modified, entry, spool } = node;
    const description = { name, kind, mode, modified, comment: entry?.comment };
    if (entry && !spool && this.#opened)
      return writer.addPacked(description, entry, entry.packedSize === 0 ? [] : this.#opened.archive.readPacked(entry));
    // EPUB and OpenDocument need this one entry uncompressed.
    const store = kind !== 'file' || (name === 'mimetype' && (entry?.method ?? STORED) === STORED);
    await writer.add(description, await this.sizeOf(node), this.content(node), store);
  }
}
