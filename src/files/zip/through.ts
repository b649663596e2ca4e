import type { Transform } from 'node:stream';

/**
 * Sends chunks through a zlib stream. Unlike `pipeline`, it asks for a chunk only when the last is used up, so the
 * source may use its buffers again.
 */
export async function* through(chunks: AsyncIterable<Uint8Array>, stream: Transform): AsyncGenerator<Buffer> {
  let resume = (): void => {};
  stream.once('close', () => resume());
  const feed = async (): Promise<void> => {
    for await (const chunk of chunks) {
      if (stream.destroyed) return;
      await new Promise<void>((resolve) => {
        resume = resolve;
        stream.write(chunk, () => resolve());
      });
    }
    stream.end();
  };
  const feeding = feed().catch((error: Error) => stream.destroy(error));
  try {
    yield* stream;
  } finally {
    stream.destroy();
    await feeding;
  }
}
