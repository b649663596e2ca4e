import { yieldIfDue } from '../../common/slices.js';
import { PASSING_DISK_FAILURES } from '../model/delays.js';
import { idOf, nextSerial } from '../model/ids.js';
import type { Settings } from '../model/options.js';
import type { FilesQuery } from '../model/types.js';
import { type Arrival, type FileVersion, newArrival } from './arrival.js';
import { Backlog } from './backlog.js';
import { CompanionIndex } from './companion-index.js';
import { Heap } from './heap.js';

/** Files that settle within this time of each other wake together, so that their order is the queue's. */
const WAKE_LATE_MS = 25;
const NOTED_PER_STEP = 500;

/** The files that wait in the inbox, and which of them deserves the next look. */
export class Arrivals {
  readonly companions: CompanionIndex;
  /** When the latest file was put there, or 0. Temporary names do not count. */
  latestAt = 0;
  readonly #wake: () => void;
  readonly #order: Settings['order'];
  /** Files that count as queued, but get their `Arrival` only when it is needed. */
  #backlog = { files: new Backlog(), firstSerial: 0, seenAt: 0 };
  /** All others. */
  readonly #all = new Map<string, Arrival>();
  readonly #queue = new Heap<Arrival>((one, other) =>
    one.rank === other.rank ? one.name < other.name : one.rank < other.rank,
  );
  readonly #timers = new Heap<{ at: number; arrival: Arrival }>((one, other) => one.at < other.at);
  /** Names that we have dropped, with when, until the watcher confirms that they are gone. */
  readonly #unconfirmed = new Map<string, number>();

  /** `wake` is called when there is something to look at. */
  constructor({ order, ready }: Settings, wake: () => void) {
    this.companions = new CompanionIndex(ready);
    this.#order = order;
    this.#wake = wake;
  }

  get size(): number {
    return this.#all.size + this.#backlog.files.size;
  }

  /** The milliseconds until a postponed file is due. */
  get dueIn(): number {
    return (this.#timers.least?.at ?? Number.POSITIVE_INFINITY) + WAKE_LATE_MS - performance.now();
  }

  get(name: string): Arrival | undefined {
    return this.#all.get(name) ?? this.#admit(this.#backlog.files.positionOf(name));
  }

  /**
   * Notes new or changed files, and enqueues them together with `others`, so that the first to be taken is the first of
   * them all. Their ids rise in the order of handling, so the rows of one commit share a few pages of the ledger.
   */
  async noteAll(files: Backlog, others: (Arrival | undefined)[]): Promise<void> {
    files.sort(this.#order);
    const noted = [...others];
    if (this.size === 0) this.#takeAsBacklog(files);
    else
      for (const position of files.positions()) {
        if (position % NOTED_PER_STEP === NOTED_PER_STEP - 1) await yieldIfDue();
        noted.push(this.note(files.at(position)));
      }
    for (const arrival of noted) this.enqueue(arrival);
  }

  /** Notes a new or changed file. It gets a look only once it is enqueued. */
  note(version: FileVersion): Arrival {
    const { name, size, modified, changed, placed } = version;
    const known = this.get(name);
    if (!known) {
      const arrival = newArrival(version, nextSerial(), Date.now());
      this.#all.set(name, arrival);
      this.#noteNew(version, arrival.seenAt);
      return arrival;
    }
    this.#noteCompanions(version);
    if (placed && known.placed !== false) known.placed = placed;
    if (known.size === size && known.changed === changed) return known;
    // During a look, the change may be the claim's own rename, and `isPending` must go on counting the file.
    const changeSerial = known.state === 'busy' ? known.changeSerial : nextSerial();
    return Object.assign(known, { size, modified, changed, changeSerial });
  }

  noteDeleted(name: string): void {
    const arrival = this.get(name);
    this.#unconfirmed.delete(name);
    if (arrival?.state === 'busy') arrival.meanwhile = 'deleted';
    else if (arrival) this.#remove(arrival);
  }

  /** Gives it a look when its turn comes. */
  enqueue(arrival: Arrival | undefined): void {
    if (arrival?.state === 'busy') arrival.meanwhile = 'changed';
    if (arrival?.state !== 'postponed' || arrival.isTemporary) return;
    this.#push(arrival);
    this.#wake();
  }

  enqueueAll(): void {
    for (const arrival of this.#all.values()) this.enqueue(arrival);
  }

  /** The next file to look at. It is busy until it is postponed or dropped. */
  next(): Arrival | undefined {
    const now = this.dueIn <= 0 ? performance.now() : Number.NEGATIVE_INFINITY;
    for (let timer = this.#timers.least; timer && timer.at <= now; timer = this.#timers.least) {
      this.#timers.pop();
      if (timer.arrival.waiting?.dueAt === timer.at) this.enqueue(timer.arrival);
    }
    this.#admit(this.#backlog.files.first);
    for (let arrival = this.#queue.pop(); arrival; arrival = this.#queue.pop()) {
      if (arrival.state !== 'queued') continue;
      arrival.state = 'busy';
      arrival.meanwhile = undefined;
      return arrival;
    }
    return undefined;
  }

  postpone(arrival: Arrival, againIn: number): void {
    arrival.state = 'postponed';
    if (arrival.meanwhile || !arrival.waiting) this.enqueue(arrival);
    else if (againIn !== Number.POSITIVE_INFINITY) {
      arrival.waiting.dueAt = performance.now() + againIn;
      this.#timers.push({ at: arrival.waiting.dueAt, arrival });
    }
  }

  /** For a busy file that was claimed, or is not there. A change that was reported meanwhile may be a new file. */
  drop(arrival: Arrival, isGone: boolean): void {
    const { name, placed } = arrival;
    this.#remove(arrival);
    if (arrival.meanwhile === 'changed') {
      const successor = this.note({ ...arrival, isTemporary: false, placed: placed || undefined });
      this.enqueue(Object.assign(successor, { changeSerial: arrival.changeSerial }));
    } else if (isGone && arrival.meanwhile !== 'deleted') {
      this.#unconfirmed.set(name, performance.now());
    }
  }

  /** The watcher gives net changes. So if a name is back before it looks, it may say nothing, and we must look ourselves. */
  takeUnconfirmed(age: number): string[] {
    const names: string[] = [];
    for (const [name, at] of this.#unconfirmed) {
      if (performance.now() - at < age) break;
      this.#unconfirmed.delete(name);
      names.push(name);
    }
    return names;
  }

  /** Whether a file that has not changed since that serial still needs a look, or only time. */
  isPending(serial: number, besides?: ReadonlySet<string>): boolean {
    for (const { name, changeSerial, state, waiting } of this.#all.values()) {
      if (changeSerial > serial || besides?.has(name)) continue;
      if (state !== 'postponed' || waiting?.wait.waitsFor === 'time') return true;
      if (waiting?.wait.waitsFor === 'repair' && waiting.diskFailures < PASSING_DISK_FAILURES) return true;
    }
    const { files, firstSerial } = this.#backlog;
    for (const position of files.positions())
      if (!besides?.has(files.at(position).name)) return firstSerial + position <= serial;
    return false;
  }

  /** Whether a file below this folder is being looked at or claimed. */
  isClaimingIn(folder: string): boolean {
    for (const { name, state } of this.#all.values())
      if (state === 'busy' && name.startsWith(`${folder}/`)) return true;
    return false;
  }

  waitingSince(): number | undefined {
    let since = this.#backlog.files.size > 0 ? this.#backlog.seenAt : undefined;
    for (const { isTemporary, seenAt } of this.#all.values())
      if (!isTemporary) since = Math.min(since ?? seenAt, seenAt);
    return since;
  }

  /** Newest first. */
  list(query: FilesQuery & { limit: number }): Arrival[] {
    const newestFirst = (one: Arrival, other: Arrival): number => other.serial - one.serial;
    const found = [[...this.#all.values()].sort(newestFirst), this.#backlogFromLast()].flatMap((arrivals) =>
      firstMatches(arrivals, query),
    );
    return found.sort(newestFirst).slice(0, query.limit);
  }

  #takeAsBacklog(files: Backlog): void {
    const seenAt = Date.now();
    this.#backlog = { files, firstSerial: nextSerial(files.size), seenAt };
    for (const position of files.positions()) {
      const version = files.at(position);
      this.#noteNew(version, seenAt);
      if (version.isTemporary) this.#admit(position);
    }
    if (files.size > 0) this.#wake();
  }

  #noteCompanions({ name, isTemporary, isLoose }: FileVersion): void {
    if (isLoose) this.companions.removeUser(name);
    else if (!isTemporary) this.companions.addUser(name);
  }

  #noteNew(version: FileVersion, seenAt: number): void {
    const { name, isTemporary, changed } = version;
    this.#unconfirmed.delete(name);
    this.#noteCompanions(version);
    if (isTemporary) return;
    // A file that was there before this process has not arrived just now.
    this.latestAt = Math.max(this.latestAt, Math.min(seenAt, Math.floor(changed)));
  }

  /** Moves a file from the backlog to the others. */
  #admit(position: number | undefined): Arrival | undefined {
    if (position === undefined) return undefined;
    const arrival = this.#backlogAt(position);
    this.#backlog.files.remove(position);
    this.#all.set(arrival.name, arrival);
    if (!arrival.isTemporary) this.#push(arrival);
    // Its columns are freed with its last file.
    if (this.#backlog.files.size === 0) this.#backlog.files = new Backlog();
    return arrival;
  }

  #backlogAt(position: number): Arrival {
    const { files, firstSerial, seenAt } = this.#backlog;
    return newArrival(files.at(position), firstSerial + position, seenAt);
  }

  *#backlogFromLast(): Iterable<Arrival> {
    for (const position of this.#backlog.files.positionsFromLast()) yield this.#backlogAt(position);
  }

  #push(arrival: Arrival): void {
    arrival.state = 'queued';
    arrival.rank = this.#order === 'oldest' ? arrival.modified : 0;
    this.#queue.push(arrival);
  }

  #remove(arrival: Arrival): void {
    arrival.state = 'gone';
    this.#all.delete(arrival.name);
    this.companions.removeUser(arrival.name);
  }
}

function firstMatches(
  arrivals: Iterable<Arrival>,
  { search, before, limit }: FilesQuery & { limit: number },
): Arrival[] {
  const found: Arrival[] = [];
  const part = search?.toLowerCase();
  const [latest, searched] = [before, search].map((id) => Number.parseInt(id?.replace('-', '').slice(0, 12) ?? '', 16));
  for (const arrival of arrivals) {
    const { name, seenAt, serial } = arrival;
    if (found.length === limit) break;
    if (seenAt > (latest as number) || (seenAt === latest && idOf(seenAt, serial) >= (before as string))) continue;
    if (!part || name.toLowerCase().includes(part) || (seenAt === searched && idOf(seenAt, serial) === search))
      found.push(arrival);
  }
  return found;
}
