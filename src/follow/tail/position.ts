import { createHash } from 'node:crypto';
import type { Identity } from './identity.js';

/** How many bytes, at the start of a log and before a position, are compared to recognize it. */
export const SAMPLE_BYTES = 1024;

/** A place in a log, with enough to recognize that log under any name. `inode` is 0 if there was no log. */
export interface Position extends Identity {
  /** In a compressed file, it counts the bytes of the content. */
  readonly offset: number;
  /** The log's mtime when it was last read. */
  readonly modified: number;
  readonly fingerprint: string;
  readonly compressed?: true | undefined;
  /** At offset 0, a position in the file before this one, or `NO_EARLIER_FILE`. `undefined` if that is unknown. */
  readonly previous?: Position | undefined;
}

/** The position while there is no log, from a time of day on. */
export function positionWithoutLog(time: number): Position {
  return { offset: 0, inode: 0, born: time, modified: time, fingerprint: fingerprintOf(Buffer.of(), Buffer.of()) };
}

export const NO_EARLIER_FILE: Position = positionWithoutLog(0);

export function fingerprintOf(head: Buffer, before: Buffer): string {
  return createHash('sha256').update(head).update(before).digest('hex');
}

/** The position in parsed JSON, or `undefined` if it has none. */
export function positionIn(saved: unknown): Position | undefined {
  const position = ownFieldsIn(Object(saved));
  return position && { ...position, previous: ownFieldsIn(Object(Object(saved).previous)) };
}

function ownFieldsIn(saved: Record<string, unknown>): Position | undefined {
  const { offset, inode, exactInode, born, modified, fingerprint, compressed } = saved;
  const isValid =
    [offset, inode, born, modified].every((number) => typeof number === 'number') &&
    Number.isSafeInteger(offset) &&
    Number(offset) >= 0 &&
    typeof fingerprint === 'string' &&
    (exactInode === undefined || typeof exactInode === 'string') &&
    (compressed === undefined || compressed === true);
  return isValid ? ({ offset, inode, exactInode, born, modified, fingerprint, compressed } as Position) : undefined;
}
