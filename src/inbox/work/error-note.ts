import { wholeNumber } from '../../common/options.js';
import { concatChunks, readChunks } from '../../files/base/chunks.js';
import { chunksOf } from '../../files/base/data.js';
import { Volume } from '../../files/base/volume.js';
import { createAtomically } from '../../files/copying/staging.js';
import { system } from '../../system/index.js';
import type { InboxDisk } from '../folder/inbox-disk.js';
import type { Progress } from '../lifecycle/stage.js';
import type { ClaimedFile } from '../model/claimed-file.js';
import { isId } from '../model/ids.js';
import type { JobContext } from './context.js';

export const NOTE_ENDING = '.error.json';
const LARGEST_NOTE = 1024 * 1024;

/** What a note tells of its file. The first release wrote no `inbox` and no `digest`. */
export interface ErrorNote {
  id: string;
  name: string;
  /** The inbox's name, or else its real path. */
  inbox?: string;
  digest?: string;
  attempts: number;
  error?: string;
  output?: string;
  seenAt: number;
  failedAt: number;
}

/** Writes why a file failed, beside the path that it is about to get. It replaces nothing. */
export function writeNote(
  { disk, layout, settings }: JobContext,
  path: string,
  { id, name, seenAt, digest, editedDigest }: ClaimedFile,
  { attempts, output }: Progress,
  error: string | undefined,
): Promise<void> {
  const times = { seenAt: new Date(seenAt).toISOString(), failedAt: new Date().toISOString() };
  const forAdoption = { inbox: settings.name ?? layout.root, digest: editedDigest ?? digest };
  const note = { id, name, attempts, error, output, ...times, ...forAdoption };
  const content = (): AsyncIterable<Uint8Array> => chunksOf(`${JSON.stringify(note, undefined, 2)}\n`);
  return disk.at(path + NOTE_ENDING, (target) =>
    createAtomically(Volume.disk, [{ kind: 'file', path: '', mode: 0o666, content }], target, {}),
  );
}

/** The note beside a path, or `undefined` if there is none. Uploaders may be able to write one, so nothing in it is trusted. */
export async function readNote(disk: InboxDisk, path: string): Promise<ErrorNote | undefined> {
  const bytes = await bytesOfNote(disk, path);
  if (!bytes) return undefined;
  const fields = fieldsOf(new TextDecoder().decode(bytes));
  const { id, name, inbox, digest, attempts, error, output } = fields;
  const [seenAt, failedAt] = [fields.seenAt, fields.failedAt].map((time) => Date.parse(String(time)));
  const isValid =
    isId(id) &&
    isNameInInbox(name) &&
    [attempts, seenAt, failedAt].every(wholeNumber(0).accepts) &&
    [inbox, error, output].every((text) => text === undefined || typeof text === 'string') &&
    (digest === undefined || (typeof digest === 'string' && /^\w{1,64}$/.test(digest)));
  if (!isValid) throw new Error('its note is damaged');
  return { id, name, inbox, digest, attempts, error, output, seenAt, failedAt } as ErrorNote;
}

/** Removes the note beside a path, if it is the one that was written for this id. */
export async function removeNote(disk: InboxDisk, path: string, id: string): Promise<void> {
  if ((await bytesOfNote(disk, path))?.includes(`"id": "${id}"`)) await disk.unlink(path + NOTE_ENDING);
}

async function bytesOfNote(disk: InboxDisk, path: string): Promise<Buffer | undefined> {
  const note = path + NOTE_ENDING;
  const stats = await disk.lstat(note);
  return stats?.kind === 'file' && stats.size <= LARGEST_NOTE ? concatChunks(readChunks(Volume.disk, note)) : undefined;
}

function fieldsOf(json: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(json));
  } catch {
    return {};
  }
}

function isNameInInbox(name: unknown): boolean {
  const { split, isValidName } = system.paths;
  return typeof name === 'string' && split(name).every((part) => !/^\.{0,2}$|\0/.test(part) && isValidName(part));
}
