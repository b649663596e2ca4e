import { openToRead } from '../../files/base/chunks.js';
import { chunksOf, writeAt } from '../../files/base/data.js';
import { explained, ifPresent } from '../../files/base/failures.js';
import type { Volume } from '../../files/base/volume.js';
import { createAtomically } from '../../files/copying/staging.js';
import { replaceFile } from '../../files/writing/write-atomic.js';

/** `undefined` if there is no such file. */
export function readSnapshot(volume: Volume, file: string): Promise<Buffer | undefined> {
  return explained(`read the snapshot ${file}`, file, () => ifPresent(readShared(volume, file)));
}

/** Reads straight into memory that a second thread can use without a copy. */
async function readShared(volume: Volume, path: string): Promise<Buffer> {
  const { file } = await openToRead(volume, path);
  try {
    // Its size may be that of a snapshot that has been replaced since, so one byte more shows whether it is all.
    for (let room = (await volume.stat(path)).size + 1; ; room *= 2) {
      const bytes = Buffer.from(new SharedArrayBuffer(room));
      let [length, bytesRead] = [0, 1];
      for (; bytesRead > 0 && length < room; length += bytesRead)
        ({ bytesRead } = await file.read(bytes, length, room - length, length));
      if (length < room) return bytes.subarray(0, length);
    }
  } finally {
    await file.close();
  }
}

/** Writes a snapshot atomically, to the disk or to the look-alike that is watched. */
export async function writeSnapshot(volume: Volume, file: string, bytes: Buffer): Promise<void> {
  await explained(`write the snapshot ${file}`, file, async () => {
    const item = { kind: 'file', path: '', mode: 0o666, content: () => chunksOf(bytes) } as const;
    await (volume.isDisk
      ? replaceFile(file, (handle) => writeAt(handle, bytes, 0))
      : createAtomically(volume, [item], file, { overwrite: true }));
  });
}
