import type { FileState } from '../types.js';
import type { Dialect, Row } from './database.js';
import type { Details, Entry, Step } from './ledger.js';

// Entries travel to the database as one JSON array, so that a batch of any size is one statement.

/** A database holds only valid text. No path has two slashes in a row, so that can mark a byte that is not. */
export function storable(path: string): string {
  return path.isWellFormed() ? path : path.replace(/\p{Cs}/gu, (half) => `//${half.charCodeAt(0).toString(16)}`);
}

export function restored(stored: string): string {
  return stored.replace(/\/\/(d[89a-f][0-9a-f]{2})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

export function toItem(entry: Entry, formerId: string | undefined): string {
  return JSON.stringify([
    formerId,
    entry.id,
    entry.owner,
    entry.state,
    entry.step,
    entry.attempts,
    entry.state === 'waiting' ? Math.ceil(entry.dueIn ?? 0) : null,
    Number(entry.isBlocked ?? false),
    entry.digest,
    Number(entry.isGuarding ?? false),
    entry.version,
    entry.place && storable(entry.place),
    JSON.stringify(entry.details),
    storable(entry.name),
    entry.seenAt,
    entry.generation,
  ]);
}

const whole = (index: number): string => `CAST(value->>${index} AS BIGINT)`;

export const ITEM = { formerId: '(value->>0)', id: '(value->>1)', owner: '(value->>2)' };

/** How each column that a worker may change is read from an item. */
export function changingColumns({ now }: Dialect): Record<string, string> {
  return {
    state: 'value->>3',
    step: 'value->>4',
    attempts: whole(5),
    due_at: `${now} + ${whole(6)}`,
    blocked: whole(7),
    digest: 'value->>8',
    guarding: whole(9),
    version: 'value->>10',
    place: 'value->>11',
    details: 'value->>12',
    finished_at: `CASE WHEN value->>3 IN ('done', 'failed', 'duplicate') THEN ${now} END`,
  };
}

export const FIRST_COLUMNS = {
  id: ITEM.id,
  owner: ITEM.owner,
  name: 'value->>13',
  seen_at: whole(14),
  generation: whole(15),
};

/** The row must have `due_in` beside the columns of the table. */
export function toEntry(row: Row): Entry {
  const text = (column: string): string | undefined => (row[column] as string | null) ?? undefined;
  const number = (column: string): number | undefined => (row[column] === null ? undefined : Number(row[column]));
  const place = text('place');
  return {
    id: row.id as string,
    name: restored(row.name as string),
    state: row.state as FileState,
    step: row.step as Step,
    attempts: Number(row.attempts),
    seenAt: Number(row.seen_at),
    finishedAt: number('finished_at'),
    owner: text('owner'),
    dueIn: number('due_in'),
    isBlocked: Boolean(row.blocked),
    digest: text('digest'),
    isGuarding: Boolean(row.guarding),
    generation: number('generation'),
    version: text('version'),
    place: place && restored(place),
    details: JSON.parse(row.details as string) as Details,
  };
}
