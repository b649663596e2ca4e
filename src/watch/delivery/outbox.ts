import { dirname } from 'node:path';
import type { Kind } from '../../common/kinds.js';
import { type Change, HOLD_MS } from '../change.js';
import { ChangeSet } from './change-set.js';
import { type Identity, isSameObject } from './renames.js';

export interface Pace {
  readonly debounce: number;
  readonly maxWait: number;
}

export const NEVER = Number.POSITIVE_INFINITY;

/**
 * Keeps changes between the tree and the readers, and decides when each goes out. A delete waits a moment: the path
 * may come back, which makes it a modify, or its file may turn up elsewhere, which makes it a rename.
 */
export class Outbox {
  readonly #pace: Pace;
  readonly #clock: () => number;
  /** A time of day before anything was listed. */
  readonly #startedAt = Date.now();
  readonly #changes = new ChangeSet();
  readonly #departures = new Map<string, { identity: Identity | undefined; at: number; due: number }>();
  #arrivals: { path: string; identity: Identity }[] = [];
  /** When the first and the last change came that `release` has not seen. */
  #firstNews = NEVER;
  #lastNews = NEVER;
  #hasNews = false;
  #holdsEnd = NEVER;

  constructor(pace: Pace, clock: () => number = () => performance.now()) {
    this.#pace = pace;
    this.#clock = clock;
  }

  /** When `release` next has something to give. */
  get due(): number {
    if (this.#hasNews) {
      this.#lastNews = this.#clock();
      this.#firstNews = Math.min(this.#firstNews, this.#lastNews);
      this.#hasNews = false;
    }
    if (this.#firstNews === NEVER) return this.#holdsEnd;
    return Math.min(this.#lastNews + this.#pace.debounce, this.#firstNews + this.#pace.maxWait);
  }

  arrived(type: 'create' | 'modify', path: string, kind: Kind, identity: Identity): void {
    this.#changes.add(type, path, kind);
    this.#arrivals.push({ path, identity });
    this.#hasNews = true;
  }

  /** Give no identity for what is known to be deleted, and not renamed. */
  left(path: string, kind: Kind, identity: Identity | undefined): void {
    this.#changes.add('delete', path, kind);
    const at = this.#clock();
    this.#departures.set(path, { identity, at, due: at + HOLD_MS });
    this.#hasNews = true;
  }

  get holdsDeletes(): boolean {
    return this.#departures.size > 0;
  }

  /** Holds a path's delete a little longer, because a look at that path is due at `lookDue`. */
  extendHold(path: string, lookDue: number): void {
    const departure = this.#departures.get(path);
    if (departure) departure.due = Math.max(departure.due, Math.min(lookDue, departure.at + 2 * HOLD_MS));
  }

  /** Lets a path's delete go with the next batch. */
  endHold(path: string): void {
    const departure = this.#departures.get(path);
    if (departure) departure.due = 0;
  }

  /** The changes that are due at `now`. At `NEVER`, that is all of them. */
  release(now: number): Change[] {
    if (now < this.due) return [];
    this.#pairRenames();
    const held = this.#held(now);
    this.#firstNews = NEVER;
    this.#holdsEnd = NEVER;
    for (const [path, { due }] of this.#departures) {
      if (held.has(path)) this.#holdsEnd = Math.min(this.#holdsEnd, due);
      else this.#departures.delete(path);
    }
    return this.#changes.take(held);
  }

  #pairRenames(): void {
    const arrivals = this.#arrivals;
    this.#arrivals = [];
    if (this.#departures.size === 0) return;
    const byInode = new Map<number, { path: string; identity: Identity }>();
    for (const [path, { identity }] of this.#departures) {
      // A path that the readers never had is only a stop on the way.
      if (identity && this.#changes.get(path)?.before) byInode.set(identity.inode, { path, identity });
    }
    for (const { path, identity } of arrivals) {
      const record = this.#changes.get(path);
      const source = byInode.get(identity.inode);
      if (!record?.after) continue;
      const isRename = source && source.path !== path && isSameObject(source.identity, identity, this.#startedAt);
      record.from = isRename ? source.path : undefined;
    }
  }

  /** The young deletes, and what must not go out without them. */
  #held(now: number): Set<string> {
    const held = new Set<string>();
    const isUnderFile = this.#underFileTest();
    for (const [path, { due }] of this.#departures) {
      const record = this.#changes.get(path);
      if (due > now && record && !record.after && !isUnderFile(path)) held.add(path);
    }
    if (held.size === 0) return held;
    for (const { path, after, from } of this.#changes.records()) {
      if (after && ((from !== undefined && held.has(from)) || held.has(dirname(path)))) held.add(path);
    }
    return held;
  }

  /** A file that takes a folder's place can only go out after the deletes of all that was in the folder. */
  #underFileTest(): (path: string) => boolean {
    const answers = new Map<string, boolean>();
    const isUnderFile = (path: string): boolean => {
      const folder = dirname(path);
      let answer = folder === path ? false : answers.get(folder);
      if (answer === undefined) {
        answer = (this.#changes.get(folder)?.after ?? 'directory') !== 'directory' || isUnderFile(folder);
        answers.set(folder, answer);
      }
      return answer;
    };
    return isUnderFile;
  }
}
