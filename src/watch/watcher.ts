import { type Warn, WatchkeepError } from '../common/errors.js';
import type { Kind } from '../common/kinds.js';
import { aFunction, check, checkOptions } from '../common/options.js';
import { absolutePath, absolutePaths, type Path } from '../common/paths.js';
import { type Change, makeChange } from './delivery/change.js';
import { Readers } from './delivery/readers.js';
import type { Listener } from './delivery/subscriber.js';
import type { Engine } from './engine.js';
import type { InternalWatchOptions } from './internal-options.js';
import { type SubscribeOptions, subscribeRules, type WatchOptions } from './options.js';
import type { WatcherStatus } from './status.js';
import type { ShownEntry } from './tree/tree.js';

/**
 * A running watcher. It keeps the process alive until it is closed. Any number of loops and listeners can read it at
 * once.
 */
export interface Watcher extends AsyncIterable<Change[]>, AsyncDisposable {
  /**
   * Calls the listener with each batch of changes. If the listener returns a promise, the next call waits for it.
   * Returns a function that unsubscribes.
   *
   * @example
   * watcher.subscribe((changes) => rebuild(changes), { types: ['create', 'modify'] });
   */
  subscribe(listener: (changes: Change[]) => unknown, options?: SubscribeOptions): () => void;
  /**
   * Returns the net changes since the previous call, or since the start. Includes every change made before this call.
   */
  changes(): Promise<Change[]>;
  /** Resolves when every change made before the call has been delivered, and the listeners have finished with it. */
  sync(): Promise<void>;
  /** Lists everything that the watcher last saw on the disk. A folder comes before its content. */
  entries(): Iterable<{ path: string; kind: Kind }>;
  /** Watches more paths. Their existing content is reported only if the watcher has the `initial` option. */
  add(paths: Path | readonly Path[]): Promise<void>;
  /** Stops watching paths that were given to `watch` or `add`. Their content is not reported as deleted. */
  remove(paths: Path | readonly Path[]): Promise<void>;
  /**
   * Saves a snapshot for the `since` option. Changes that have not been delivered yet are reported again by the next
   * run.
   */
  saveSnapshot(file: Path): Promise<void>;
  /** Returns the backend in use, and counts of what is watched. */
  status(): WatcherStatus;
  /** Releases every watch. To receive the last changes too, call `sync()` first. */
  close(): Promise<void>;
}

/** Connects an engine to its readers. */
export class OpenWatcher implements Watcher {
  readonly #engine: Engine;
  readonly #readers: Readers;
  readonly #initial: boolean;
  readonly #untilFinished: boolean;
  #closing: Promise<void> | undefined;

  constructor(
    engine: Engine,
    { initial = false, signal }: WatchOptions,
    warn: Warn,
    { untilFinished = false }: InternalWatchOptions,
  ) {
    this.#untilFinished = untilFinished;
    this.#engine = engine;
    this.#initial = initial;
    this.#readers = new Readers(warn, initial ? () => this.#existing() : undefined);
    engine.publish = (changes) => this.#readers.publish(changes);
    if (!signal) return;
    const close = (): void => void this.close();
    signal.addEventListener('abort', close);
    engine.closed.addEventListener('abort', () => signal.removeEventListener('abort', close));
  }

  subscribe(listener: (changes: Change[]) => unknown, options: SubscribeOptions = {}): () => void {
    check('The listener of subscribe()', listener, aFunction);
    checkOptions('subscribe()', options, subscribeRules);
    this.#engine.closed.throwIfAborted();
    const { types, signal, weak } = options;
    if (signal?.aborted) return () => {};
    const detach = this.#readers.subscribe(weak ? weakly(new WeakRef(listener), () => unsubscribe()) : listener, types);
    const unsubscribe = (): void => {
      detach();
      signal?.removeEventListener('abort', unsubscribe);
    };
    signal?.addEventListener('abort', unsubscribe);
    return unsubscribe;
  }

  /**
   * For a watcher with `initial`: like `subscribe`, but what exists goes to `onExisting`, one entry at a time. So a large
   * tree is never in memory as changes. Nothing is scanned until that call has ended.
   */
  subscribeAfter(onExisting: (entries: Iterable<ShownEntry>) => Promise<void>, listener: Listener): Promise<void> {
    return this.#engine.withEntries(async (entries) => {
      await onExisting(entries);
      this.#readers.subscribe(listener, undefined, 'fromNow');
    });
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Change[]> {
    const iterator = this.#readers.iterate();
    if (this.#closing) iterator.end();
    return iterator;
  }

  async changes(): Promise<Change[]> {
    await this.#engine.catchUp();
    return this.#readers.takePolled();
  }

  async sync(): Promise<void> {
    if (this.#readers.isInListener) {
      throw new WatchkeepError(
        'REENTRANT',
        'A listener called sync(), which waits for that listener. Call it elsewhere.',
      );
    }
    await this.#engine.catchUp();
    await this.#readers.finished();
  }

  entries(): Iterable<{ path: string; kind: Kind }> {
    return [...this.#engine.entries()];
  }

  async add(paths: Path | readonly Path[]): Promise<void> {
    const roots = absolutePaths(paths);
    await this.#engine.add(roots, this.#initial ? 'report' : 'addSilently');
    await this.#engine.warnOfGlobs(roots);
  }

  async remove(paths: Path | readonly Path[]): Promise<void> {
    await this.#engine.remove(absolutePaths(paths));
  }

  async saveSnapshot(file: Path): Promise<void> {
    const path = absolutePath(file);
    await (await this.#engine.snapshots()).save(path, () => this.#readers.unread(this.#untilFinished));
  }

  status(): WatcherStatus {
    return this.#engine.status();
  }

  close(): Promise<void> {
    this.#readers.close();
    this.#closing ??= this.#engine.close();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #existing(): Change[] {
    // The tree is ahead of the readers by what is held back, which the new reader must not get again.
    this.#engine.releaseAll();
    return Array.from(this.#engine.entries(), ({ path, kind }) => makeChange('create', path, kind));
  }
}

function weakly(held: WeakRef<Listener>, onGone: () => void): Listener {
  return (changes) => (held.deref() ?? onGone)(changes);
}
