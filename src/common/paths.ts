import { isUtf8 } from 'node:buffer';
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { WatchkeepError } from './errors.js';
import { type Rule, rule, show } from './options.js';

/** A path, or a `file:` URL. A byte that is not valid UTF-8 is written as the lone surrogate U+DC00 + byte. */
export type Path = string | URL;

export const aPath: Rule = rule(
  'a path',
  (value) => (typeof value === 'string' && value !== '') || value instanceof URL,
);

/** As many links in a row as Linux follows. */
export const MOST_LINKS = 40;

const ESCAPE_BASE = 0xdc00;
// With the `u` flag, the second half of a surrogate pair does not match.
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const BEYOND_ASCII = /[\x80-\xff]/;

/**
 * Converts a path to its raw bytes. Use it to pass a path that is not valid UTF-8 to `node:fs`.
 *
 * @example
 * await readFile(pathToBytes(change.path));
 */
export function pathToBytes(path: Path): Buffer {
  const parts = pathText(path).split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

export function pathFromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let path = '';
  for (let at = 0; at < bytes.length; ) {
    const first = bytes.readUint8(at);
    const character = bytes.subarray(at, at + (first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : first >= 0xc0 ? 2 : 1));
    const valid = isUtf8(character);
    path += valid ? character.toString() : String.fromCharCode(ESCAPE_BASE + first);
    at += valid ? character.length : 1;
  }
  return path;
}

/** The path for bytes that were read as Latin-1, which is the cheapest way to read them without loss. */
export function pathFromLatin1(bytes: string): string {
  return BEYOND_ASCII.test(bytes) ? pathFromBytes(Buffer.from(bytes, 'latin1')) : bytes;
}

/** Whether bytes that were read as Latin-1 need no decoding. */
export function isAscii(bytes: string): boolean {
  return !BEYOND_ASCII.test(bytes);
}

export function hasInvalidBytes(path: string): boolean {
  return !path.isWellFormed() && ESCAPED_BYTE.test(path);
}

/** A path in the form that `node:fs` takes. */
export function systemPath(path: string): string | Buffer {
  return hasInvalidBytes(path) ? pathToBytes(path) : path;
}

/** Checks a path that a user gave, and makes it absolute without resolving its links. */
export function absolutePath(path: Path): string {
  const text = pathText(path);
  if (text === '' || text.includes('\0')) throw notAPath(path);
  return resolve(text);
}

export function absolutePaths(paths: Path | readonly Path[]): string[] {
  return [paths].flat().map(absolutePath);
}

/** `path.join` for a single name, which needs no normalising. The empty folder is the one above all roots. */
export function childPath(folder: string, name: string): string {
  return folder === '' || folder.endsWith(sep) ? folder + name : folder + sep + name;
}

/** Whether `path` is `folder` or lies below it. Both must be normalised. */
export function isWithin(path: string, folder: string): boolean {
  if (!path.startsWith(folder)) return false;
  return path.length === folder.length || path[folder.length] === sep || folder === '' || folder.endsWith(sep);
}

/** The part of `path` below `folder`, with `/` between its names on every system. */
export function pathBelow(folder: string, path: string): string {
  const below = path.slice(folder.endsWith(sep) ? folder.length : folder.length + 1);
  return sep === '/' ? below : below.replaceAll(sep, '/');
}

/** Text that is equal for names that differ only in letter case or Unicode form, as macOS and Windows may ignore. */
export function foldName(name: string): string {
  return name.normalize('NFD').toUpperCase();
}

function pathText(path: Path): string {
  if (typeof path === 'string' && !path.startsWith('file://')) return path;
  try {
    return fileURLToPath(path);
  } catch (cause) {
    throw notAPath(path, cause);
  }
}

function notAPath(given: unknown, cause?: unknown): WatchkeepError {
  const expected = 'a string that is not empty and has no NUL character, or a file: URL';
  return new WatchkeepError('INVALID_OPTION', `A path must be ${expected}, but it is ${show(given)}.`, { cause });
}
