import { mapParallel } from '../../common/parallel.js';
import { pathBelow } from '../../common/paths.js';
import { yieldIfDue } from '../../common/slices.js';
import type { Version } from '../../files/base/volume.js';
import type { Change } from '../../watch/delivery/change.js';
import { type InboxDisk, versionOf } from '../folder/inbox-disk.js';
import type { Layout } from '../folder/layout.js';
import type { Entry } from '../ledger/entry.js';
import type { Arrival, FileVersion } from './arrival.js';
import type { Arrivals } from './arrivals.js';
import { Backlog } from './backlog.js';
import type { NameClassifier } from './name-classifier.js';

const CHUNK = 500;
const PARALLEL_STATS = 16;

export type FoundPath = Pick<Change, 'path' | 'kind' | 'from'> & { type?: Change['type'] };

export interface IntakeContext {
  layout: Layout;
  disk: InboxDisk;
  classifier: NameClassifier;
  arrivals: Arrivals;
  /** With `keep`: what the ledger has under these names. */
  known: ((names: string[]) => Promise<Entry[]>) | undefined;
  /** Whether the kernel's last event for a path was a rename to it. Asking clears that. */
  wasRenamed(path: string): boolean;
  /** With `unit: 'folder'`, it is told of each path that has turned out to be a folder. */
  onFolder?(path: string): void;
}

interface FoundFile {
  name: string;
  path: string;
  isTemporary: boolean;
  /** It was renamed from a temporary name. */
  isFinalName: boolean;
}

/** Turns what was seen in the folder into arrivals. */
export async function noteArrivals(found: Iterable<FoundPath>, context: IntakeContext): Promise<void> {
  const versions = new Backlog();
  const affected: (Arrival | undefined)[] = [];
  for (const chunk of inChunks(found)) {
    await yieldIfDue();
    const files = filesAmong(chunk, context, affected);
    for (const version of files.length > 0 ? await newVersionsOf(files, context) : []) versions.add(version);
  }
  await context.arrivals.noteAll(versions, affected);
}

function* inChunks(found: Iterable<FoundPath>): Iterable<FoundPath[]> {
  let chunk: FoundPath[] = [];
  for (const one of found) {
    if (chunk.push(one) < CHUNK) continue;
    yield chunk;
    chunk = [];
  }
  if (chunk.length > 0) yield chunk;
}

/** Deals with deletes and markers at once. The files that a marker concerns are added to `affected`. */
function filesAmong(
  found: readonly FoundPath[],
  context: IntakeContext,
  affected: (Arrival | undefined)[],
): FoundFile[] {
  const { layout, classifier, arrivals } = context;
  const files: FoundFile[] = [];
  for (const { type, path, kind, from } of found) {
    if (path === layout.root) continue;
    const name = pathBelow(layout.root, path);
    arrivals.companions.note(name, type !== 'delete');
    if (type === 'delete') {
      arrivals.noteDeleted(name);
      continue;
    }
    const nameClass = classifier.classify(name, kind);
    if (nameClass === 'companion')
      affected.push(...arrivals.companions.usersOf(name).map((user) => arrivals.get(user)));
    if (nameClass === 'temporary' || (nameClass === 'input' && kind !== 'directory')) {
      const isFinalName = from !== undefined && classifier.classify(pathBelow(layout.root, from), kind) === 'temporary';
      files.push({ name, path, isTemporary: nameClass === 'temporary', isFinalName });
    } else {
      context.wasRenamed(path);
    }
  }
  return files;
}

/** With `keep`, the files that the ledger knows in this very version are left out. */
async function newVersionsOf(files: FoundFile[], { disk, known, wasRenamed }: IntakeContext): Promise<FileVersion[]> {
  const entries = known ? await known(files.map(({ name }) => name)) : [];
  const handled = new Map(entries.map(({ name, version }) => [name, version]));
  const allStats = files.every(({ path }) => disk.hasSyncCalls(path))
    ? files.map(({ path }) => statsNow(disk, path))
    : await mapParallel(files, PARALLEL_STATS, ({ path }) => disk.lstat(path).catch(() => undefined));

  const versions: FileVersion[] = [];
  for (const [index, { name, path, isTemporary, isFinalName }] of files.entries()) {
    const stats = allStats[index];
    const { size = 0, mtimeMs: modified = 0, ctimeMs: changed = 0 } = stats ?? {};
    // Without the kernel's event, only a rename from a temporary name is trusted, and only if no write can have followed.
    const isPlaced = wasRenamed(path) || (isFinalName && !mayBeLastWritten(modified, changed));
    if (stats && handled.has(name) && handled.get(name) === versionOf(stats)) continue;
    versions.push({ name, isTemporary, size, modified, changed, placed: isPlaced ? stats : undefined });
  }
  return versions;
}

/** A write sets both times, and a rename only the ctime. Deno gives the ctime alone in whole seconds. */
export function mayBeLastWritten(modified: number, changed: number): boolean {
  return modified === changed || Math.floor(modified / 1000) * 1000 === changed;
}

function statsNow(disk: InboxDisk, path: string): Version | undefined {
  try {
    return disk.lstatNow(path);
  } catch {
    return undefined;
  }
}
