import { reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import { BatchIterator } from './batch-iterator.js';
import type { Change, ChangeType } from './change.js';
import { ChangeQueue } from './change-queue.js';
import type { NetChange } from './change-set.js';
import { type Listener, Subscriber } from './subscriber.js';

type Reader = Subscriber | BatchIterator;

/** Gives each reader its own queue, so that a slow one delays no other. */
export class Readers {
  readonly #warn: Warn;
  readonly #existing: (() => Change[]) | undefined;
  readonly #readers = new Set<Reader>();
  /** Kept for the first subscriber or iterator, until it comes. */
  #backlog: ChangeQueue | undefined;
  /** Kept for `changes()`. */
  #polled: ChangeQueue | undefined;
  /** What came, or was left unread, while there was no subscriber or iterator to hand it to. */
  readonly #missed = new ChangeQueue();
  #hasPolled = false;
  #isInListener = false;

  /** With `existing`, each reader starts from what that gives instead. */
  constructor(warn: Warn, existing: (() => Change[]) | undefined) {
    this.#warn = warn;
    this.#existing = existing;
    if (existing) return;
    this.#backlog = new ChangeQueue();
    this.#polled = new ChangeQueue();
  }

  /** True from the call of a listener until its first `await`. To know more would slow every promise in the process. */
  get isInListener(): boolean {
    return this.#isInListener;
  }

  publish(changes: readonly Change[]): void {
    if (changes.length === 0) return;
    for (const reader of this.#readers) reader.push(changes);
    if (this.#readers.size === 0) (this.#backlog ?? this.#missed).push(changes);
    this.#polled?.push(changes);
  }

  subscribe(listener: Listener, types: readonly ChangeType[] | undefined, start?: 'fromNow'): () => void {
    const queue = start ? new ChangeQueue() : this.#newQueue();
    const subscriber = new Subscriber(queue, (changes) => this.#call(listener, changes), types);
    this.#readers.add(subscriber);
    return () => this.#detach(subscriber);
  }

  iterate(): BatchIterator {
    const iterator: BatchIterator = new BatchIterator(this.#newQueue(), () => this.#detach(iterator));
    this.#readers.add(iterator);
    return iterator;
  }

  takePolled(): Change[] {
    this.#hasPolled = true;
    this.#polled ??= this.#newQueue();
    return this.#polled.take();
  }

  /** Resolves when the subscribers have finished with everything published so far. */
  async finished(): Promise<void> {
    await Promise.all(Array.from(this.#readers, (reader) => reader.finished()));
  }

  /**
   * The changes that some reader has not been handed, the oldest first. With `inProgress`, also those that a listener
   * is still working on. Until there is a reader, that is all of them.
   */
  *unread(inProgress: boolean): Iterable<Pick<NetChange, 'path' | 'before'>> {
    for (const reader of this.#readers) {
      for (const { type, path, kind } of inProgress && reader instanceof Subscriber ? reader.inProgress : []) {
        yield { path, before: type === 'create' ? undefined : kind };
      }
      yield* reader.unread.records();
    }
    yield* (this.#hasPolled ? this.#polled : (this.#backlog ?? this.#missed))?.records() ?? [];
  }

  close(): void {
    for (const reader of this.#readers) reader.end();
    this.#readers.clear();
    this.#polled = undefined;
  }

  #newQueue(): ChangeQueue {
    const queue = this.#backlog ?? new ChangeQueue();
    this.#backlog = undefined;
    if (this.#existing) queue.push(this.#existing());
    return queue;
  }

  #detach(reader: Reader): void {
    if (this.#readers.delete(reader) && this.#readers.size === 0) this.#missed.push(reader.unread.take());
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
