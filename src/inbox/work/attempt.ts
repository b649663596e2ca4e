import { reasonOf, type Warn, WatchkeepError } from '../../common/errors.js';
import type { Failure, Progress } from '../lifecycle/stage.js';
import type { ClaimedFile } from '../model/claimed-file.js';
import { OWN_CAUSE } from '../model/hold.js';
import type { Handler, InboxFile } from '../model/types.js';

const LARGEST_CHECKPOINT = 1024 * 1024;
const LONGEST_REASON = 2000;
export const LONGEST_OUTPUT = 64 * 1024;
/** This one is kept for nearly every file. */
const LONGEST_OUTPUT_OF_SUCCESS = 16 * 1024;

const stopping = new WeakMap<AbortSignal, Promise<unknown>>();
const outageCauses = new WeakMap<object, string>();
const outputs = new WeakMap<AbortSignal, string>();
const routes = new WeakMap<AbortSignal, string[]>();
let isInHandler = false;

/** A handler that ignores its signal is left behind. One that is made with this is known to stop, and is waited for. */
export function stoppable(handler: (file: InboxFile) => Promise<void>): Handler {
  return (file) => {
    const running = handler(file);
    stopping.set(file.signal, Promise.allSettled([stopping.get(file.signal), running]));
    return running;
  };
}

/** Says that the destination is down. `cause` is one of a few fixed phrases, since it becomes a label of a metric. */
export function markUnavailable<Thrown extends object>(error: Thrown, cause: string): Thrown {
  outageCauses.set(error, cause);
  return Object.assign(error, { unavailable: true });
}

/** Adds the output of a step that has succeeded to the history of its attempt. */
export function keepOutput({ signal }: InboxFile, output: string): void {
  outputs.set(signal, ((outputs.get(signal) ?? '') + output).slice(-LONGEST_OUTPUT));
}

/** Says which way an attempt has taken, so that the breaker can tell one destination from another. */
export function noteRoute({ signal }: InboxFile, route: string): void {
  routes.set(signal, [...(routes.get(signal) ?? []), route]);
}

/** It can be told only before the handler's first await. */
export function refuseReentry(call: string): void {
  if (isInHandler)
    throw new WatchkeepError('REENTRANT', `A handler called ${call}, which waits for that handler. Call it elsewhere.`);
}

const ATTEMPT = Symbol('attempt');
/**
 * Making a signal takes as long as a rename, and many handlers never ask. All files share this getter, because one
 * that is made for a file keeps the file alive until the next full garbage collection.
 */
const LAZY_SIGNAL = {
  enumerable: true,
  configurable: true,
  get(this: { [ATTEMPT]: Attempt }): AbortSignal {
    return this[ATTEMPT].signal;
  },
};

/** One call of the handler. */
export class Attempt {
  #controller: AbortController | undefined;
  readonly #claimed: ClaimedFile;
  readonly #file: InboxFile;
  readonly #startedAt = Date.now();
  #duration = 0;
  #end: ((error: unknown) => void) | undefined;
  #isOver = false;
  /** The handler was given up on, and may still act on the path that it was given. */
  wasInterrupted = false;
  #saving: Promise<void> | undefined;

  /** `save` records the file with its new checkpoint. */
  constructor(file: ClaimedFile, progress: Progress, path: string, save: () => Promise<void>, warn: Warn) {
    this.#claimed = file;
    const fields: Omit<InboxFile, 'signal'> = {
      id: file.id,
      name: file.name,
      path,
      size: file.size,
      attempt: progress.attempts,
      resumed: progress.isResumed,
      checkpoint: file.checkpoint && structuredClone(file.checkpoint),
      saveCheckpoint: (value) => this.#saveCheckpoint(value, save),
      warn,
    };
    if (file.isFolder) Object.assign(fields, { isFolder: true });
    Object.defineProperty(fields, ATTEMPT, { value: this });
    this.#file = Object.defineProperty(fields, 'signal', LAZY_SIGNAL) as InboxFile;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Resolves with why the attempt failed, if it did. */
  async run(handler: Handler, timeout: number | undefined): Promise<Failure | undefined> {
    const timer = timeout && setTimeout(() => this.#timeOut(timeout), timeout);
    let failure: Failure | undefined;
    this.#claimed.startedAt = this.#startedAt;
    try {
      await this.#call(handler);
    } catch (error) {
      // A command that was stopped still has its last output to give.
      const [, last] = ((await stopping.get(this.signal)) ?? []) as PromiseRejectedResult[];
      failure = failureOf(error, last?.reason);
    } finally {
      clearTimeout(timer);
      this.#isOver = true;
      if (this.#saving) await this.#saving.catch(() => {});
    }
    this.#claimed.startedAt = undefined;
    this.#duration = Math.max(0, Date.now() - this.#startedAt);
    if (failure) this.noteFailure(failure.reason, failure.output);
    return failure;
  }

  /** The file's next commit adds it to the history. */
  noteFailure(error: string, lastOutput = ''): void {
    const output = (this.#output + lastOutput).slice(-LONGEST_OUTPUT) || undefined;
    const attempt = { startedAt: this.#startedAt, number: this.#file.attempt, duration: this.#duration, error, output };
    this.#claimed.failedAttempts = [...(this.#claimed.failedAttempts ?? []), attempt];
  }

  noteSuccess(): void {
    const output = this.#output.slice(-LONGEST_OUTPUT_OF_SUCCESS) || undefined;
    this.#claimed.success = { startedAt: this.#startedAt, duration: this.#duration, output };
  }

  /** The routes that it has taken, in order, if the handler has any. */
  get routes(): readonly string[] | undefined {
    return this.#controller && routes.get(this.signal);
  }

  get #output(): string {
    return (this.#controller && outputs.get(this.signal)) || '';
  }

  /** Rejects at once when the attempt is interrupted. */
  #call(handler: Handler): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#end = reject;
      isInHandler = true;
      try {
        Promise.resolve(handler(this.#file)).then(resolve, reject);
      } finally {
        isInHandler = false;
      }
    });
  }

  #timeOut(timeout: number): void {
    this.interrupt(new WatchkeepError('TIMEOUT', `it timed out after ${timeout} ms`, { path: this.#file.path }));
  }

  interrupt(reason: unknown): void {
    if (this.#isOver) return;
    this.wasInterrupted = true;
    this.#end?.(reason);
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  async #saveCheckpoint(value: unknown, save: () => Promise<void>): Promise<void> {
    if (this.#isOver)
      throw this.signal.reason ?? new WatchkeepError('CLOSED', `The attempt at ${this.#claimed.name} has ended.`);
    const checkpoint = asCheckpoint(value);
    const store = (): Promise<void> => {
      this.#claimed.checkpoint = checkpoint;
      return save();
    };
    this.#saving = this.#saving?.then(store, store) ?? store();
    await this.#saving;
  }
}

function asCheckpoint(value: unknown): unknown {
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (cause) {
    throw new WatchkeepError('INVALID_OPTION', `A checkpoint must be JSON: ${reasonOf(cause)}.`, { cause });
  }
  if (json === undefined) return undefined;
  if (Buffer.byteLength(json) <= LARGEST_CHECKPOINT) return JSON.parse(json);
  throw new WatchkeepError(
    'LIMIT_EXCEEDED',
    `A checkpoint may take up to 1 MiB as JSON, but this one takes ${Buffer.byteLength(json)} bytes.`,
  );
}

function failureOf(error: unknown, lastError: unknown): Failure {
  const {
    permanent,
    unavailable,
    retryAfter,
    output = Object(lastError).output,
  } = Object(error) as Record<string, unknown>;
  const words =
    (error instanceof Error && error.message) || reasonOf(error) || 'the handler threw an error with no message';
  return {
    reason: words.length > LONGEST_REASON ? `${words.slice(0, LONGEST_REASON)}…` : words,
    output: typeof output === 'string' ? output.slice(-LONGEST_OUTPUT) : undefined,
    isPermanent: permanent === true,
    outageCause:
      unavailable === true && permanent !== true ? (outageCauses.get(error as object) ?? OWN_CAUSE) : undefined,
    retryAfter: Number.isFinite(retryAfter) ? (retryAfter as number) : 0,
  };
}
