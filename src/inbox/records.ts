import { WatchkeepError } from '../common/errors.js';
import { aText, check, checkOptions, oneOf, type Rules, rule, wholeNumber } from '../common/options.js';
import { roughly } from '../common/text.js';
import type { Layout } from './folder/layout.js';
import { idOf } from './ids.js';
import type { Arrival } from './intake/arrival.js';
import type { Entry, Ledger } from './ledger/ledger.js';
import { FILE_STATES, type FileRecord, type FilesQuery } from './types.js';
import { pathInSlot } from './work/slots.js';

const LARGEST_PAGE = 10_000;

const aKey = rule(
  'a string of up to 1,000 characters',
  (value) => typeof value === 'string' && /^[^\0]{0,1000}$/.test(value),
);
const queryRules: Rules<FilesQuery> = {
  state: oneOf(...FILE_STATES),
  search: aKey,
  limit: rule(
    `a whole number from 1 to ${LARGEST_PAGE}`,
    (value) => wholeNumber(1).accepts(value) && (value as number) <= LARGEST_PAGE,
  ),
  before: rule("a file's id", (value) => typeof value === 'string' && /^[\da-f-]{36}$/.test(value)),
};

export function checkedQuery(query: FilesQuery): FilesQuery & { limit: number } {
  checkOptions('files()', query, queryRules);
  return { ...query, limit: query.limit ?? 100 };
}

export function recordOfEntry(entry: Entry, layout: Layout): FileRecord {
  const { id, name, state, attempts, seenAt, finishedAt, place, details } = entry;
  const slot = details.slots?.at(-1);
  const reason = state === 'active' ? undefined : state === 'waiting' ? whyItWaits(entry) : details.reason;
  return {
    id,
    name,
    path: slot ? pathInSlot(layout, slot, name) : layout.pathOf(place ?? name),
    size: details.size,
    attempts,
    state,
    ...(reason !== undefined && { reason }),
    seenAt: new Date(seenAt).toISOString(),
    ...(finishedAt !== undefined && { finishedAt: new Date(finishedAt).toISOString() }),
  };
}

export function recordOfArrival({ name, size, seenAt, serial }: Arrival, reason: string, layout: Layout): FileRecord {
  const seen = new Date(seenAt).toISOString();
  return {
    id: idOf(seenAt, serial),
    name,
    path: layout.pathOf(name),
    size,
    attempts: 0,
    state: 'waiting',
    reason,
    seenAt: seen,
  };
}

function whyItWaits({ step, dueIn = 0, details }: Entry): string | undefined {
  if (step === 'return' && !details.troubles) return 'it is about to be retried';
  if (step === 'archive') return details.obstacle;
  if (!details.isBackingOff) return details.reason;
  return `${dueIn > 0 ? `retry in ${roughly(dueIn)}` : 'retry is due'}; ${details.reason}`;
}

/** Returns the file's name. Refuses an id that cannot be retried, and says why. */
export async function retryOne(ledger: Ledger, id: string): Promise<string> {
  check('The id of retry()', id, aText);
  const entry = queryRules.before.accepts(id) ? await ledger.get(id) : undefined;
  if (entry && (await ledger.retry(id)) > 0) return entry.name;
  if (!entry) throw new WatchkeepError('NOT_FOUND', `The inbox has no failed file with the id ${id.slice(0, 100)}.`);
  throw new WatchkeepError(
    'NOT_FAILED',
    `${entry.name} cannot be retried: it is ${entry.state === 'duplicate' ? 'a duplicate' : entry.state}, not failed.`,
  );
}
