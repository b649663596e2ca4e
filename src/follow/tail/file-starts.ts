import type { FileHandle } from 'node:fs/promises';
import { openToRead } from '../../files/base/chunks.js';
import { Volume } from '../../files/base/volume.js';
import { gunzipStart, readAt } from './gzip-reader.js';

const START_BYTES = 4096;

/** The first few kilobytes of a file's content, or as much as can be read now. */
export async function startOf(path: string, isGzip: boolean): Promise<Buffer> {
  const file = (await openToRead(Volume.disk, path).catch(() => undefined))?.file as FileHandle | undefined;
  if (!file) return Buffer.of();
  return startOfOpenFile(file, isGzip).finally(() => file.close());
}

export async function startOfOpenFile(file: FileHandle, isGzip: boolean): Promise<Buffer> {
  const bytes = await readAt(file, 0, START_BYTES);
  return isGzip ? gunzipStart(bytes) : bytes;
}

/** Whether the shorter is the start of the longer. */
export function haveSameStart(one: Buffer, other: Buffer): boolean {
  return one.subarray(0, other.length).equals(other.subarray(0, one.length));
}
