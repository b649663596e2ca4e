import { basename, dirname, parse } from 'node:path';
import { childPath } from '../../common/paths.js';
import { ifPresent } from '../../files/failures.js';
import { type Stats, Volume } from '../../files/volume.js';
import { LogFile, type Reading } from './log-file.js';
import type { Position } from './position.js';

const { disk } = Volume;
/** A new log may be made a moment before the last write to the old one. */
const OVERLAP_MS = 2000;

interface Sibling {
  path: string;
  stats: Stats;
}

/** Whether a position was taken in this very file. A deleted file's inode number is soon given out again. */
export function isSameFile({ inode, born }: Position, stats: Stats): boolean {
  return inode === stats.ino && born === stats.birthtimeMs;
}

/** The file beside the log that a position was taken in, under its new name or as a copy, opened at that position. */
export async function findRotated(log: string, position: Position, reading: Reading): Promise<LogFile | undefined> {
  const siblings = await siblingsOf(log);
  const renamed = siblings.filter(({ stats }) => isSameFile(position, stats));
  const isCopy = ({ path, stats }: Sibling): boolean =>
    position.offset > 0 && isRotatedName(log, path) && stats.mtimeMs >= position.modified;
  for (const { path } of [...renamed, ...siblings.filter(isCopy)]) {
    const file = await ifPresent(LogFile.open(path, reading));
    if (await file?.resume(position)) return file;
    await file?.close();
  }
  return undefined;
}

/** The oldest log that was begun after a position's file ended, and has been rotated away in its turn. */
export async function findSkipped(
  log: string,
  ended: Position,
  known: ReadonlySet<number>,
): Promise<string | undefined> {
  const isLater = ({ path, stats }: Sibling): boolean =>
    isRotatedName(log, path) &&
    !known.has(stats.ino) &&
    stats.mtimeMs > ended.modified &&
    (stats.birthtimeMs === 0 || (stats.birthtimeMs > ended.born && stats.birthtimeMs > ended.modified - OVERLAP_MS));
  return (await siblingsOf(log)).find(isLater)?.path;
}

/** `app.log.1`, `app.log-20260131`, `app.log.old`, `app.1.log` or `app-2026-01-31.log`, and nothing compressed. */
function isRotatedName(log: string, path: string): boolean {
  const { base, name, ext } = parse(log);
  const other = basename(path);
  if (other.startsWith(base)) return /^[._-]([\d._T:-]+|old|bak)$/.test(other.slice(base.length));
  return (
    other.startsWith(name) &&
    other.endsWith(ext) &&
    /^(\.\d+|[._-]\d{4}[\d._T:-]{4,})$/.test(other.slice(name.length, other.length - ext.length))
  );
}

/** The other files in the log's real folder, the oldest first. */
async function siblingsOf(log: string): Promise<Sibling[]> {
  const real = (await ifPresent(disk.realPath(log))) ?? log;
  const siblings: Sibling[] = [];
  for (const name of (await ifPresent(disk.names(dirname(real)))) ?? []) {
    const path = childPath(dirname(real), name);
    const stats = await ifPresent(disk.lstat(path));
    if (stats?.kind === 'file' && path !== real) siblings.push({ path, stats });
  }
  return siblings.sort((one, other) => one.stats.mtimeMs - other.stats.mtimeMs);
}
