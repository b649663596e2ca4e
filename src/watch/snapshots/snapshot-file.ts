import { chunksOf, concatChunks, readChunks, writeAt } from '../../files/chunks.js';
import { explained, ifPresent } from '../../files/failures.js';
import { materialise } from '../../files/staging.js';
import type { Volume } from '../../files/volume.js';
import { replaceFile } from '../../files/write-atomic.js';

/** `undefined` if there is no such file. */
export function readSnapshot(volume: Volume, file: string): Promise<Buffer | undefined> {
  return explained(`read the snapshot ${file}`, file, () => ifPresent(concatChunks(readChunks(volume, file))));
}

/** Writes a snapshot atomically, to the disk or to the look-alike that is watched. */
export async function writeSnapshot(volume: Volume, file: string, bytes: Buffer): Promise<void> {
  await explained(`write the snapshot ${file}`, file, async () => {
    const item = { kind: 'file', path: '', mode: 0o666, content: () => chunksOf(bytes) } as const;
    await (volume.isDisk
      ? replaceFile(file, (handle) => writeAt(handle, bytes, 0))
      : materialise(volume, [item], file, { overwrite: true }));
  });
}
