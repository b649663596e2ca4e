import { nextTurn } from '../../common/slices.js';
import { Wakeup } from '../../common/wakeup.js';

/** How long a round waits for the handlers that still run. It costs about the same for one file as for dozens. */
const LINGER_MS = 8;
/** Fewer claims than this are too little work to fill the wait for another round. */
const LEAST_HALF = 32;
/** Where no round is quicker than this, as on a spinning disk or a distant database, two cost more than they save. */
const QUICK_ROUND_MS = 10;

interface Member<Item, Result> {
  item: Item;
  isClaim: boolean;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Does the first step of a round, and gives its second. */
export type RoundWork<Item, Result> = (items: Item[]) => Promise<() => Promise<Result[]>>;

/**
 * Gathers items into rounds, which end in order. With many files in flight, a round takes only half of the claims. One
 * half is then handled while the other waits for the disk, so the main thread is seldom idle. A full round does its
 * first step while the round before it does its second.
 */
export class Rounds<Item, Result> {
  readonly #work: RoundWork<Item, Result>;
  readonly #half: number;
  readonly #waiting: Member<Item, Result>[] = [];
  readonly #mayStart = new Wakeup();
  #waitingClaims = 0;
  #handlers = 0;
  #quickestMs = Number.POSITIVE_INFINITY;
  #isRunning = false;
  /** The second step that is under way. It never rejects. */
  #ending: Promise<void> | undefined;

  constructor(work: RoundWork<Item, Result>, concurrency: number) {
    this.#work = work;
    this.#half = Math.max(LEAST_HALF, Math.ceil(concurrency / 2));
  }

  join(item: Item, isClaim: boolean): Promise<Result> {
    const result = new Promise<Result>((resolve, reject) => this.#waiting.push({ item, isClaim, resolve, reject }));
    if (isClaim) this.#waitingClaims++;
    if (this.#isFull) this.#mayStart.wake();
    if (!this.#isRunning) void this.#run();
    return result;
  }

  /** Counts the handlers that run, less those that wait for a round themselves. */
  countHandlers(change: 1 | -1): void {
    this.#handlers += change;
    if (this.#handlers <= 0) this.#mayStart.wake();
  }

  get #mostClaims(): number {
    return this.#quickestMs < QUICK_ROUND_MS ? this.#half : Number.POSITIVE_INFINITY;
  }

  get #isFull(): boolean {
    return this.#waitingClaims >= this.#mostClaims;
  }

  async #run(): Promise<void> {
    this.#isRunning = true;
    while (this.#waiting.length > 0) {
      while (this.#ending && !this.#isFull) await this.#mayStart.wait();
      if (!this.#isFull) await this.#gather();
      const members = this.#take();
      const start = performance.now();
      const finish = await this.#work(members.map(({ item }) => item)).catch((error) => () => Promise.reject(error));
      const spentMs = performance.now() - start;
      await this.#ending;
      this.#ending = this.#end(members, finish, spentMs);
    }
    this.#isRunning = false;
  }

  async #end(members: Member<Item, Result>[], finish: () => Promise<Result[]>, spentMs: number): Promise<void> {
    const start = performance.now() - spentMs;
    try {
      const results = await finish();
      this.#quickestMs = Math.min(this.#quickestMs, performance.now() - start);
      for (const [index, { resolve }] of members.entries()) resolve(results[index] as Result);
    } catch (error) {
      for (const { reject } of members) reject(error);
    }
    this.#ending = undefined;
    this.#mayStart.wake();
  }

  async #gather(): Promise<void> {
    await nextTurn();
    const deadline = performance.now() + LINGER_MS;
    while (this.#handlers > 0 && !this.#isFull && performance.now() < deadline)
      await this.#mayStart.wait(deadline - performance.now());
    // In this turn, the files that take the place of those just handled are claimed.
    if (!this.#isFull) await nextTurn();
  }

  #take(): Member<Item, Result>[] {
    const taken = Math.min(this.#waitingClaims, this.#mostClaims);
    let claims = 0;
    const end = this.#waiting.findIndex(({ isClaim }) => isClaim && ++claims > taken);
    this.#waitingClaims -= taken;
    return this.#waiting.splice(0, end < 0 ? this.#waiting.length : end);
  }
}
