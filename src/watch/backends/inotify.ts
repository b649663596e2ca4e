import { setTimeout } from 'node:timers';
import { IN, Inotify } from '../../linux/inotify.js';
import type { Libc } from '../../linux/libc.js';
import type { Backend, FolderListener, OnOverflow, Sign, Watch } from './backend.js';

const EVENTS = IN.CREATE | IN.MODIFY | IN.CLOSE_WRITE | IN.ATTRIB | IN.MOVED_FROM | IN.MOVED_TO | IN.DELETE;
const MASK = EVENTS | IN.ONLYDIR | IN.DONT_FOLLOW | IN.EXCL_UNLINK;

// Waking up costs more than handling an event. So in a burst, events are left to gather in the kernel between reads.
const BURST_EVENTS = 32;
const BURST_WINDOW_MS = 10;
const SHORTEST_REST_MS = 2;
const LONGEST_REST_MS = 32;

// A user may have only 128 instances, so all watchers of a thread share one.
const overflowListeners = new Set<OnOverflow>();
let shared: SharedInstance | undefined;

export function inotifyBackend(libc: Libc, onOverflow: OnOverflow): Backend {
  overflowListeners.add(onOverflow);
  return {
    name: 'inotify',
    signsEveryWrite: true,
    watch(folder, listener) {
      shared ??= new SharedInstance(libc);
      return shared.watch(folder, listener);
    },
    async flush() {
      // The kernel queues an event before the call that caused it returns.
      shared?.drain();
      return true;
    },
    close() {
      overflowListeners.delete(onOverflow);
      if (overflowListeners.size > 0) return;
      shared?.close();
      shared = undefined;
    },
  };
}

class SharedInstance {
  readonly #inotify: Inotify;
  /** The kernel has one watch for a folder, however many paths and watchers lead to it. */
  readonly #subscriptions = new Map<number, Subscription>();
  #windowStart = 0;
  #eventsInWindow = 0;
  #rest: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(libc: Libc) {
    this.#inotify = new Inotify(libc, () => this.#read(0));
  }

  watch(folder: string, listener: FolderListener): Watch {
    const watch = this.#inotify.addWatch(folder, MASK);
    const subscription = new Subscription(this, watch, listener, this.#subscriptions.get(watch));
    this.#subscriptions.set(watch, subscription);
    return subscription;
  }

  unsubscribe(subscription: Subscription): void {
    const { watch, next } = subscription;
    let link = this.#subscriptions.get(watch);
    if (link !== subscription) {
      while (link && link.next !== subscription) link = link.next;
      if (link) link.next = next;
    } else if (next) {
      this.#subscriptions.set(watch, next);
    } else {
      this.#subscriptions.delete(watch);
      this.#inotify.removeWatch(watch);
    }
  }

  drain(): number {
    return this.#inotify.drain(this.#dispatch);
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#rest);
    this.#inotify.close();
  }

  #read(rested: number): void {
    if (this.#closed) return;
    const now = performance.now();
    if (rested > 0 || now - this.#windowStart > BURST_WINDOW_MS) {
      this.#windowStart = now;
      this.#eventsInWindow = 0;
    }
    this.#eventsInWindow += this.drain();
    if (this.#eventsInWindow < BURST_EVENTS) {
      this.#inotify.listen();
    } else {
      const rest = Math.min(LONGEST_REST_MS, rested * 2 || SHORTEST_REST_MS);
      this.#rest = setTimeout(() => this.#read(rest), rest);
    }
  }

  readonly #dispatch = (watch: number, mask: number, name: string): void => {
    if (mask & IN.Q_OVERFLOW) for (const onOverflow of overflowListeners) onOverflow();
    for (let link = this.#subscriptions.get(watch); link; link = link.next) {
      if (mask & IN.IGNORED) link.listener.onLost();
      else if (name !== '') link.listener.onSign(name, signOf(mask));
    }
    if (mask & IN.IGNORED) this.#subscriptions.delete(watch);
  };
}

class Subscription implements Watch {
  readonly #instance: SharedInstance;
  readonly watch: number;
  readonly listener: FolderListener;
  next: Subscription | undefined;

  constructor(instance: SharedInstance, watch: number, listener: FolderListener, next: Subscription | undefined) {
    this.#instance = instance;
    this.watch = watch;
    this.listener = listener;
    this.next = next;
  }

  close(): void {
    this.#instance.unsubscribe(this);
  }
}

function signOf(mask: number): Sign {
  if (mask & IN.CREATE) return 'created';
  if (mask & IN.MODIFY) return 'writing';
  if (mask & IN.CLOSE_WRITE) return 'closed';
  if (mask & IN.ATTRIB) return 'touched';
  return mask & IN.DELETE ? 'unlinked' : 'moved';
}
