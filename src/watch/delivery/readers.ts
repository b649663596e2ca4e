import { reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import type { Change, ChangeType } from '../change.js';
import { BatchIterator } from './batch-iterator.js';
import { ChangeSet } from './change-set.js';
import { type Listener, Subscriber } from './subscriber.js';

type Reader = Subscriber | BatchIterator;

/** Gives each reader its own queue, so that a slow one delays no other. */
export class Readers {
  readonly #warn: Warn;
  readonly #existing: (() => ChangeSet) | undefined;
  readonly #readers = new Set<Reader>();
  /** Kept for the first subscriber or iterator, until it comes. */
  #backlog: ChangeSet | undefined;
  /** Kept for `changes()`. */
  #polled: ChangeSet | undefined;
  #isInListener = false;

  /** With `existing`, each reader starts from what that gives instead. */
  constructor(warn: Warn, existing: (() => ChangeSet) | undefined) {
    this.#warn = warn;
    this.#existing = existing;
    if (existing) return;
    this.#backlog = new ChangeSet();
    this.#polled = new ChangeSet();
  }

  /** True from the call of a listener until its first `await`. To know more would slow every promise in the process. */
  get isInListener(): boolean {
    return this.#isInListener;
  }

  publish(changes: readonly Change[]): void {
    if (changes.length === 0) return;
    for (const reader of this.#readers) reader.push(changes);
    this.#backlog?.addBatch(changes);
    this.#polled?.addBatch(changes);
  }

  subscribe(listener: Listener, types: readonly ChangeType[] | undefined): () => void {
    const subscriber = new Subscriber(this.#firstBatch(), (changes) => this.#call(listener, changes), types);
    this.#readers.add(subscriber);
    return () => this.#detach(subscriber);
  }

  iterate(): BatchIterator {
    const iterator: BatchIterator = new BatchIterator(this.#firstBatch(), () => this.#detach(iterator));
    this.#readers.add(iterator);
    return iterator;
  }

  takePolled(): Change[] {
    this.#polled ??= this.#firstBatch();
    return this.#polled.take();
  }

  /** Resolves when the subscribers have finished with everything published so far. */
  async finished(): Promise<void> {
    await Promise.all(Array.from(this.#readers, (reader) => reader.finished()));
  }

  close(): void {
    for (const reader of this.#readers) this.#detach(reader);
    this.#polled = undefined;
  }

  #firstBatch(): ChangeSet {
    const batch = this.#existing?.() ?? this.#backlog ?? new ChangeSet();
    this.#backlog = undefined;
    return batch;
  }

  #detach(reader: Reader): void {
    this.#readers.delete(reader);
    reader.end();
  }

  async #call(listener: Listener, changes: Change[]): Promise<void> {
    try {
      await this.#enter(listener, changes);
    } catch (cause) {
      const message = `A listener threw: ${reasonOf(cause)}. It stays subscribed, but does not get those changes again.`;
      this.#warn(new WatchkeepError('LISTENER_FAILED', message, { cause }));
    }
  }

  #enter(listener: Listener, changes: Change[]): unknown {
    this.#isInListener = true;
    try {
      return listener(changes);
    } finally {
      this.#isInListener = false;
    }
  }
}
