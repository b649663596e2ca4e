import type { Readable } from 'node:stream';
import { either, rule } from '../../common/options.js';
import { Refusal } from './failures.js';
import type { OpenFile } from './file-system.js';

/** What can be written: text as UTF-8, bytes, or a stream of either. */
export type Data = string | Uint8Array | AsyncIterable<string | Uint8Array>;

export const someData = either(
  rule('a string', (value) => typeof value === 'string'),
  rule('bytes', (value) => value instanceof Uint8Array),
  rule('an async iterable of them', (value) => Symbol.asyncIterator in Object(value)),
);

export async function* chunksOf(data: Data, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  for await (const chunk of typeof data === 'string' || data instanceof Uint8Array ? [data] : abortable(data, signal)) {
    signal?.throwIfAborted();
    if (typeof chunk !== 'string' && !(chunk instanceof Uint8Array)) {
      throw new Refusal('INVALID_OPTION', `its stream gave a value of type ${typeof chunk}, not a string or bytes`);
    }
    yield typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
  }
}

/** Runs work that reads these streams later, or never. Meanwhile, their errors do not count as unhandled. */
export async function withStreams<Result>(all: readonly unknown[], work: () => Promise<Result>): Promise<Result> {
  const streams = all.filter((data): data is Readable => typeof (data as Readable | undefined)?.destroy === 'function');
  for (const stream of streams) stream.on?.('error', () => {});
  try {
    return await work();
  } catch (error) {
    for (const stream of streams) stream.destroy();
    throw error;
  }
}

/** Stops when the signal aborts, even if the source is stalled. */
async function* abortable<Value>(source: AsyncIterable<Value>, signal: AbortSignal | undefined): AsyncGenerator<Value> {
  if (!signal) return yield* source;
  const values = source[Symbol.asyncIterator]();
  let abort = (): void => {};
  const onAbort = (): void => abort();
  signal.addEventListener('abort', onAbort);
  try {
    for (;;) {
      signal.throwIfAborted();
      const step = await new Promise<IteratorResult<Value>>((resolve, reject) => {
        abort = () => reject(signal.reason);
        values.next().then(resolve, reject);
      });
      if (step.done) return;
      yield step.value;
    }
  } finally {
    signal.removeEventListener('abort', onAbort);
    // Not awaited: a stalled source finishes only once it produces another chunk.
    values.return?.().catch(() => {});
  }
}

export async function writeAt(file: OpenFile, bytes: Uint8Array, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

export async function writeChunks(file: OpenFile, chunks: AsyncIterable<Uint8Array>): Promise<void> {
  let position = 0;
  for await (const chunk of chunks) {
    await writeAt(file, chunk, position);
    position += chunk.length;
  }
}
