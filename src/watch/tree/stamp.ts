import { PACKED, type PackedStats } from '../../system/local-disk.js';

/** What tells one version of a file from the next, in the little room that the tree has for it. */
export interface Stamp {
  /** The ctime, in milliseconds since 1970. No program can set it back. */
  changed: number;
  /** A digest of size and mtime, which a rename leaves alone. Even for an empty file, and odd for any other. */
  sizeMtimeHash: number;
  /** A digest of the time of birth, or 0 where the file system does not record it. */
  birth: number;
}

/** The part of `lstat` that a stamp is made from. Times are in milliseconds since 1970. */
export interface StatFields {
  size: number;
  modified: number;
  changed: number;
  /** 0 where the file system does not record it. */
  born: number;
  links: number;
}

// Snapshots store these digests, so how they are made is part of that format.
const real = new Float64Array(1);
const halves = new Int32Array(real.buffer);

export function sizeMtimeHashOf({ size, modified }: StatFields): number {
  return (mix(mix(0, size), modified) & ~1) | (size > 0 ? 1 : 0);
}

export function birthOf({ born }: StatFields): number {
  return born === 0 ? 0 : mix(0, born) || 1;
}

export function isEmpty({ sizeMtimeHash }: Stamp): boolean {
  return (sizeMtimeHash & 1) === 0;
}

/** The `sizeMtimeHash` and the `birth` of each of these stats, in pairs. */
export function digestPacked(stats: PackedStats, count: number): Int32Array {
  const digests = new Int32Array(2 * count);
  const words = new Int32Array(stats.buffer, stats.byteOffset, 2 * count * PACKED.length);
  for (let index = 0, at = 0; index < count; index++, at += PACKED.length) {
    const hash = mixWords(mixWords(0, words, 2 * (at + PACKED.size)), words, 2 * (at + PACKED.modified));
    digests[2 * index] = (hash & ~1) | ((stats[at + PACKED.size] as number) > 0 ? 1 : 0);
    digests[2 * index + 1] = stats[at + PACKED.born] === 0 ? 0 : mixWords(0, words, 2 * (at + PACKED.born)) || 1;
  }
  return digests;
}

function mix(digest: number, value: number): number {
  real[0] = value;
  return mixWords(digest, halves, 0);
}

function mixWords(digest: number, words: Int32Array, at: number): number {
  return scramble(scramble(digest ^ (words[at] as number)) ^ (words[at + 1] as number));
}

function scramble(bits: number): number {
  const first = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}
