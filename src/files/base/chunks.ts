import { constants } from 'node:fs';
import { systemPath } from '../../common/paths.js';
import { Refusal } from './failures.js';
import type { OpenFile } from './file-system.js';
import type { Volume } from './volume.js';

const CHUNK_BYTES = 1024 * 1024;
const LEAST_CHUNK_BYTES = 4096;

/** Opens a regular file for reading. */
export async function openToRead(volume: Volume, path: string): Promise<{ file: OpenFile; size: number }> {
  const { kind, size } = await volume.stat(path);
  if (kind !== 'file') throw new Refusal('NOT_A_FILE', `${path} is not a regular file`);
  // A FIFO may have taken its place since, and opening that would wait for a writer.
  return { file: await volume.fs.open(systemPath(path), volume.isDisk ? constants.O_NONBLOCK : 'r'), size };
}

/** A file's content. Each chunk is valid only until the next is asked for. */
export async function* readChunks(volume: Volume, path: string, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const { file, size } = await openToRead(volume, path);
  try {
    yield* readRange(file, { start: 0, end: Number.POSITIVE_INFINITY, expected: size }, signal);
  } finally {
    await file.close();
  }
}

/** Reads ahead by one chunk, alternating between two buffers, so a large file allocates no more. */
export async function* readRange(
  file: Pick<OpenFile, 'read'>,
  { start, end, expected = end - start }: { start: number; end: number; expected?: number },
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  const length = Math.max(LEAST_CHUNK_BYTES, Math.min(CHUNK_BYTES, expected));
  const buffers = [Buffer.allocUnsafe(length), Buffer.allocUnsafe(length)];
  let position = start;
  const readNext = async (): Promise<Buffer> => {
    const buffer = buffers.reverse()[0] as Buffer;
    const { bytesRead } =
      position < end ? await file.read(buffer, 0, Math.min(length, end - position), position) : { bytesRead: 0 };
    position += bytesRead;
    return buffer.subarray(0, bytesRead);
  };
  let ahead = readNext();
  try {
    for (let chunk = await ahead; chunk.length > 0; chunk = await ahead) {
      signal?.throwIfAborted();
      ahead = readNext();
      // The next `await` reports its failure, which must not count as unhandled until then.
      ahead.catch(() => {});
      yield chunk;
    }
  } finally {
    await ahead.catch(() => {});
  }
}

/** A few bytes of a file; fewer than `length` if it ends before. */
export async function readAt(file: OpenFile, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, (await file.read(buffer, 0, length, position)).bytesRead);
}

export async function concatChunks(chunks: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const copies = [];
  for await (const chunk of chunks) copies.push(Buffer.from(chunk));
  return Buffer.concat(copies);
}
