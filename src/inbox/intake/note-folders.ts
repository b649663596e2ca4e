import { mapParallel } from '../../common/parallel.js';
import { pathBelow } from '../../common/paths.js';
import { yieldIfDue } from '../../common/slices.js';
import type { Version } from '../../files/base/volume.js';
import { readTree } from '../folder/tree.js';
import type { Settings } from '../model/options.js';
import type { Arrival, FileVersion } from './arrival.js';
import { Backlog } from './backlog.js';
import { type FoundPath, type IntakeContext, mayBeLastWritten, noteArrivals } from './note-arrivals.js';

const CHUNK = 500;
const PARALLEL_STATS = 16;
const UNREADABLE: Version = { kind: 'directory', ino: 0, size: 0, mtimeMs: 0, ctimeMs: 0 };

/** What was seen of one name directly in the inbox, and below it. */
interface Sighting {
  readonly name: string;
  /** The paths below it that are new or changed. */
  readonly inside: string[];
  wasRenamed: boolean;
  /** It was renamed from a temporary name. */
  isFinalName: boolean;
}

/** The function that turns what was seen into arrivals of this unit. */
export function noterFor({ unit }: Settings): typeof noteArrivals {
  return unit === 'folder' ? noteFolders : noteArrivals;
}

/** With `unit: 'folder'`: each name directly in the inbox is one arrival, and any change below it is a change of that. */
async function noteFolders(found: Iterable<FoundPath>, context: IntakeContext): Promise<void> {
  const { arrivals } = context;
  const affected: (Arrival | undefined)[] = [];
  const sightings = await sightingsAmong(found, context, affected);
  const versions = new Backlog();
  for (let start = 0; start < sightings.length; start += CHUNK) {
    const chunk = sightings.slice(start, start + CHUNK);
    const entries = (await context.known?.(chunk.map(({ name }) => name))) ?? [];
    const handled = new Map(entries.map(({ name, version }) => [name, version]));
    const news = await mapParallel(chunk, PARALLEL_STATS, (one) => newVersionOf(one, handled.get(one.name), context));
    for (const version of news) if (version) versions.add(version);
  }
  await arrivals.noteAll(versions, affected);
}

/** Deals with deletes and markers at once. The folders that a marker concerns are added to `affected`. */
async function sightingsAmong(
  found: Iterable<FoundPath>,
  { layout, classifier, arrivals, wasRenamed, onFolder }: IntakeContext,
  affected: (Arrival | undefined)[],
): Promise<Sighting[]> {
  const sightings = new Map<string, Sighting>();
  let count = 0;
  for (const { type, path, kind, from } of found) {
    if (count++ % CHUNK === 0) await yieldIfDue();
    if (path === layout.root) continue;
    const [name = '', below] = pathBelow(layout.root, path).split('/', 2);
    const isRenamed = type !== 'delete' && wasRenamed(path);
    if (kind === 'directory') onFolder?.(path);
    if (below === undefined && type === 'delete') {
      arrivals.noteDeleted(name);
    } else if (below === undefined && classifier.classify(name, kind) === 'companion') {
      for (const user of arrivals.companions.usersOf(name)) affected.push(arrivals.get(user));
    } else {
      const sighting = sightings.get(name) ?? { name, inside: [], wasRenamed: false, isFinalName: false };
      sightings.set(name, sighting);
      if (below === undefined) {
        sighting.wasRenamed = isRenamed;
        sighting.isFinalName =
          from !== undefined && classifier.classify(pathBelow(layout.root, from), kind) === 'temporary';
      } else if (type !== 'delete') sighting.inside.push(path);
    }
  }
  return [...sightings.values()];
}

/** With `keep`, `handled` is the version that the ledger has. What cannot be looked at is noted, and its turn shows why. */
async function newVersionOf(
  { name, inside, wasRenamed, isFinalName }: Sighting,
  handled: string | undefined,
  { layout, disk, classifier, arrivals }: IntakeContext,
): Promise<FileVersion | undefined> {
  const path = layout.pathOf(name);
  const top = await disk.lstat(path).catch((): Version => UNREADABLE);
  const nameClass = top && classifier.classify(name, top.kind);
  if (!top || (nameClass !== 'input' && nameClass !== 'temporary')) return undefined;
  const isFolder = top.kind === 'directory';
  const known = arrivals.get(name);
  if (handled && !known && (await readTree(disk, path).catch(() => undefined))?.stamp === handled) return undefined;

  let [size, changed] = [0, Math.max(top.ctimeMs, known?.changed ?? 0)];
  await mapParallel(isFolder ? inside : [], PARALLEL_STATS, async (below) => {
    await yieldIfDue();
    const stats = await disk.lstat(below).catch(() => undefined);
    if (stats?.kind === 'file') size += stats.size;
    changed = Math.max(changed, stats?.ctimeMs ?? 0);
  });
  const isPlaced = wasRenamed || (isFinalName && !mayBeLastWritten(top.mtimeMs, top.ctimeMs));
  return {
    name,
    isLoose: !isFolder,
    isTemporary: nameClass === 'temporary',
    // The changes tell only of a part of a folder. The claim finds its true size.
    size: isFolder ? Math.max(size, known?.size ?? 0) : top.size,
    modified: top.mtimeMs,
    changed,
    placed: isPlaced ? top : undefined,
  };
}
