import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { type Warn, WatchkeepError, warningsTo } from '../../common/errors.js';
import { aFunction, aSignal, check, checkOptions, rule, show, wholeNumber } from '../../common/options.js';
import { absolutePath, childPath, type Path } from '../../common/paths.js';
import { abandonedIn, temporaryIn } from '../../common/temporary.js';
import { chunksOf, type Data, someData, withStreams } from '../base/data.js';
import { explained, ifPresent } from '../base/failures.js';
import { foldersAbove, safeNames } from '../base/relative-names.js';
import { Volume } from '../base/volume.js';
import { build, type Item } from '../copying/build.js';
import { inFolder, syncFolder } from '../writing/durable.js';
import { oneAtATime } from '../writing/one-at-a-time.js';
import { FILES, inspectSet, MANIFEST, manifestOf, type SavedFile, setName, setNumbers } from './set-format.js';

/** The options of `saveSet`. */
export interface SaveSetOptions {
  /** How many intact sets to keep, including this one. Default 2. */
  keep?: number;
  /** Cancels the save. */
  signal?: AbortSignal;
}

/** The options of `loadSet`. */
export interface LoadSetOptions {
  /** Called for each damaged set that is skipped. Default `process.emitWarning`. */
  onWarning?: Warn;
  /** Cancels the load. */
  signal?: AbortSignal;
}

/** A set of files that `saveSet` has saved. */
export interface SavedSet {
  /** The folder that holds the files. */
  path: string;
  /** The files' names as they were given to `saveSet`, sorted. */
  names: string[];
}

const { disk } = Volume;

/**
 * Saves several files atomically, as a new set in `dir`: either all are saved, or none. A name may include folders.
 *
 * @example
 * await saveSet('report', { 'report.xml': xml, 'images/chart.png': png });
 */
export async function saveSet(dir: Path, files: Record<string, Data>, options: SaveSetOptions = {}): Promise<SavedSet> {
  const folder = absolutePath(dir);
  checkOptions('saveSet()', options, { keep: wholeNumber(1), signal: aSignal });
  checkFiles(files);
  const entries = Object.entries(files).sort(([one], [other]) => (one < other ? -1 : 1));
  const save = async (): Promise<SavedSet> => {
    // This refuses a folder that a newer release has written to.
    const [newest] = await setNumbers(folder);
    if (newest !== undefined) await inspectSet(childPath(folder, setName(newest)), 'manifest');
    const number = await publish(folder, entries, options.signal);
    // The new set is saved. If the old ones cannot be removed now, the next save removes them.
    await removeOldSets(folder, number, options.keep ?? 2).catch(() => {});
    return { path: join(folder, setName(number), FILES), names: entries.map(([name]) => name) };
  };
  return explained(`save a set in ${folder}`, folder, () =>
    withStreams(Object.values(files), () => oneAtATime(folder, () => inFolder(disk, folder, save))),
  );
}

/**
 * Returns the newest set in `dir` in which every file matches its checksum, or `undefined` if there is none.
 *
 * @example
 * const set = await loadSet('report');
 * if (set) parse(await readFile(join(set.path, 'report.xml')));
 */
export async function loadSet(dir: Path, options: LoadSetOptions = {}): Promise<SavedSet | undefined> {
  const folder = absolutePath(dir);
  checkOptions('loadSet()', options, { onWarning: aFunction, signal: aSignal });
  return explained(`load a set from ${folder}`, folder, async () => {
    let suspect: number | undefined;
    for (let numbers = await setNumbers(folder); numbers[0] !== undefined; ) {
      const [number] = numbers;
      const path = childPath(folder, setName(number));
      const found = await inspectSet(path, 'content', options.signal);
      if ('names' in found) return { path: childPath(path, FILES), names: found.names };
      // Newer saves may have removed it while it was read.
      const now = await setNumbers(folder);
      // A slow save can take the number of a set that was just removed, so damage counts only when it is found twice.
      const isDamaged = now.includes(number) && suspect === number;
      suspect = number;
      if (!now.includes(number)) numbers = now;
      if (!isDamaged) continue;
      numbers = numbers.slice(1);
      const message = `The set ${path} is damaged, and was passed over: ${found.damage}.`;
      warningsTo(options.onWarning)(new WatchkeepError('DAMAGED', message, { path }));
    }
    return undefined;
  });
}

function checkFiles(files: Record<string, Data>): void {
  const aRecord = rule('a plain object', (value) => Object.prototype.toString.call(value) === '[object Object]');
  check('The files of saveSet()', files, aRecord);
  const folders = new Set(foldersAbove(Object.keys(files).filter(safeNames)));
  const aName = rule(
    "a relative path such as 'images/a.png' that is not also the folder of another",
    (name) => name !== '' && safeNames(name as string)?.join('/') === name && !folders.has(join(name as string)),
  );
  for (const [name, data] of Object.entries(files)) {
    check('A name in saveSet()', name, aName);
    check(`The content of ${show(name)} in saveSet()`, data, someData);
  }
}

/** Builds the set under a temporary name, and gives it the next number in one rename. */
async function publish(folder: string, entries: readonly [string, Data][], signal?: AbortSignal): Promise<number> {
  const saved: SavedFile[] = [];
  async function* withChecksum(name: string, data: Data): AsyncGenerator<Uint8Array> {
    const hash = createHash('sha256');
    for await (const chunk of chunksOf(data, signal)) {
      hash.update(chunk);
      yield chunk;
    }
    saved.push({ name, sha256: hash.digest('hex') });
  }
  const file = (path: string, content: () => AsyncIterable<Uint8Array>): Item => ({
    kind: 'file',
    path,
    mode: 0o666,
    content,
  });
  const items = entries.map(([name, data]) => file(join(FILES, name), () => withChecksum(name, data)));
  const folders = new Set(['', FILES, ...foldersAbove(items.map(({ path }) => path))]);

  const stage = temporaryIn(folder);
  try {
    await build(
      disk,
      [...Array.from(folders, (path): Item => ({ kind: 'directory', path, mode: 0o777 })), ...items],
      stage,
      signal,
    );
    await build(disk, [file(MANIFEST, () => chunksOf(manifestOf(saved)))], stage, signal);
    await syncFolder(stage);
    return await takeNextNumber(folder, stage);
  } catch (error) {
    await disk.discard(stage);
    throw error;
  }
}

async function takeNextNumber(folder: string, stage: string): Promise<number> {
  const number = ((await setNumbers(folder))[0] ?? 0) + 1;
  const path = childPath(folder, setName(number));
  try {
    // No rename replaces a folder that has something in it, and a set is never empty.
    await disk.rename(stage, path);
  } catch (error) {
    // Another process has just taken it.
    if (await ifPresent(disk.lstat(path))) return takeNextNumber(folder, stage);
    throw error;
  }
  await syncFolder(folder).catch(async (error: unknown) => {
    await disk.discard(path);
    throw error;
  });
  return number;
}

/** Removes the sets that are no longer needed, and what crashed saves have left. A damaged set does not count as kept. */
async function removeOldSets(folder: string, saved: number, keep: number): Promise<void> {
  const older = (await setNumbers(folder)).filter((number) => number < saved);
  let kept = 1;
  for (const number of older.length < keep ? [] : older) {
    const path = childPath(folder, setName(number));
    // One of the user's own folders may happen to be named like a set.
    if ((await disk.names(path)).some((name) => name !== FILES && name !== MANIFEST)) continue;
    if (kept >= keep) await removeSet(folder, path);
    else if ('names' in (await inspectSet(path, 'content'))) kept++;
  }
  for (const path of abandonedIn(folder, await disk.names(folder))) await removeSet(folder, path);
}

/** Renames first, so that nobody reads, or publishes from another host, a set that is half removed. */
async function removeSet(folder: string, path: string): Promise<void> {
  const doomed = temporaryIn(folder);
  await ifPresent(disk.rename(path, doomed));
  await disk.remove(doomed);
}
