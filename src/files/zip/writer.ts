import { crc32, createDeflateRaw, deflateRawSync } from 'node:zlib';
import { yieldIfDue } from '../../common/slices.js';
import { concatChunks } from '../base/chunks.js';
import { writeAt } from '../base/data.js';
import { Refusal } from '../base/failures.js';
import type { OpenFile } from '../base/file-system.js';
import { DEFLATED, type Description, type Packing, SMALL_BYTES, STORED } from './format.js';
import { centralHeader, endRecords, localHeader, needsZip64 } from './headers.js';
import { through } from './through.js';

const GATHERED_BYTES = 256 * 1024;

/**
 * Writes a zip into an empty file. It is ours, and not a library's, so that an edited archive can take over entries
 * without unpacking them, and so that every size stands in its header, as Java's `ZipInputStream` needs.
 */
export class ZipWriter {
  readonly #file: OpenFile;
  readonly #index: Buffer[] = [];
  /** Small writes are gathered. */
  readonly #gathered = Buffer.allocUnsafe(GATHERED_BYTES);
  #flushed = 0;
  #end = 0;

  constructor(file: OpenFile) {
    this.#file = file;
  }

  /** `size` is what the content is expected to have. With `store`, it is not compressed. */
  async add(entry: Description, size: number, content: AsyncIterable<Uint8Array>, store = false): Promise<void> {
    if (size > SMALL_BYTES) return this.#addStream(entry, needsZip64(size), content, store);
    const plain = await concatChunks(content);
    const deflated = store || plain.length === 0 ? plain : deflateRawSync(plain);
    const [method, packed] = deflated.length < plain.length ? [DEFLATED, deflated] : [STORED, plain];
    const packing = { method, methodFlags: 0, crc: crc32(plain), size: plain.length, packedSize: packed.length };
    await this.addPacked(entry, packing, [packed]);
  }

  async addPacked(
    entry: Description,
    packing: Packing,
    packed: AsyncIterable<Uint8Array> | Uint8Array[],
  ): Promise<void> {
    const wide = needsZip64(Math.max(packing.size, packing.packedSize));
    this.#index.push(centralHeader(entry, packing, wide, this.#end));
    await this.#write(localHeader(entry, packing, wide));
    for await (const chunk of packed) await this.#write(chunk);
    await yieldIfDue();
  }

  async finish(comment: Buffer = Buffer.alloc(0)): Promise<void> {
    const start = this.#end;
    for (const header of this.#index) await this.#write(header);
    await this.#write(endRecords(this.#index.length, start, this.#end, comment));
    await this.#flush();
  }

  async #addStream(
    entry: Description,
    wide: boolean,
    content: AsyncIterable<Uint8Array>,
    store: boolean,
  ): Promise<void> {
    const packing: Packing = { method: store ? STORED : DEFLATED, methodFlags: 0, crc: 0, size: 0, packedSize: 0 };
    async function* measured(): AsyncGenerator<Uint8Array> {
      for await (const chunk of content) {
        packing.crc = crc32(chunk, packing.crc);
        packing.size += chunk.length;
        if (!wide && needsZip64(packing.size))
          throw new Refusal('CHANGED', `${entry.name} grew past 4 GB while it was read`);
        yield chunk;
      }
    }
    const offset = this.#end;
    await this.#write(localHeader(entry, packing, wide));
    for await (const chunk of store ? measured() : through(measured(), createDeflateRaw({ chunkSize: SMALL_BYTES }))) {
      packing.packedSize += chunk.length;
      await this.#write(chunk);
    }
    await this.#flush();
    await writeAt(this.#file, localHeader(entry, packing, wide), offset);
    this.#index.push(centralHeader(entry, packing, wide, offset));
  }

  async #write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      const part = bytes.subarray(done, done + GATHERED_BYTES - (this.#end - this.#flushed));
      this.#gathered.set(part, this.#end - this.#flushed);
      this.#end += part.length;
      done += part.length;
      if (this.#end - this.#flushed === GATHERED_BYTES) await this.#flush();
    }
  }

  async #flush(): Promise<void> {
    await writeAt(this.#file, this.#gathered.subarray(0, this.#end - this.#flushed), this.#flushed);
    this.#flushed = this.#end;
  }
}
