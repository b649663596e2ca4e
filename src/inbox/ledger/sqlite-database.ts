import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { type ErrorCode, reasonOf, WatchkeepError } from '../../common/errors.js';
import { ownFile } from '../../common/own-require.js';
import { nextTurn } from '../../common/slices.js';
import { type Database, type Dialect, isRead, type Row, type Statement, type Value } from './database.js';

export type Request =
  { kind: 'run'; statements: readonly Statement[] } | { kind: 'define'; sql: string } | { kind: 'close' };

export interface Opening {
  file: string;
  /** A running inbox, and not a command such as `watchkeep status`. */
  isOwner: boolean;
}

/** The rows are JSON, which crosses to another thread faster than objects do. */
export type Answer =
  { rows: string; failure?: undefined } | { failure: { message: string; code: string | undefined; isOurs: boolean } };

/** Calls of one statement that are being gathered. Any other call sends them first, so the order of all calls is kept. */
interface Unsent {
  readonly statements: Statement[];
  readonly results: Promise<Row[][]>;
  send(): void;
}

/** SQLite's calls block until the disk has answered. On a thread of their own, they hold up no handler and no server. */
export class SqliteDatabase implements Database {
  readonly label: string;
  readonly dialect: Dialect = {
    now: "CAST(round(unixepoch('subsec') * 1000) AS INTEGER)",
    // As JSONB, an item is parsed once and not for each column. The LIMIT keeps the planner from undoing that.
    items: (parameter) => `(SELECT jsonb(value) AS value FROM json_each(${parameter}) LIMIT -1)`,
    texts: (parameter) => `json_each(${parameter})`,
    find: 'instr',
    skipLocked: '',
    keepRows: '',
    insertAndTally: (insert, tally) => [insert, { sql: tally('changes()'), values: insert.values.slice(0, 1) }],
    longestKey: Number.POSITIVE_INFINITY,
  };
  /** The thread answers in order. */
  readonly #waiting: ((answer: Answer) => void)[] = [];
  readonly #opening: Opening;
  #unsent: Unsent | undefined;
  #thread: Worker | undefined;
  #scanner: SqliteDatabase | undefined;
  #closing: Promise<void> | undefined;

  /** The file is opened, and made if need be, at the first call. */
  constructor(opening: Opening) {
    this.label = opening.file;
    this.#opening = opening;
  }

  async query(sql: string, ...values: Value[]): Promise<Row[]> {
    return isRead(sql) ? this.#shared({ sql, values }) : (await this.batch([{ sql, values }])).flat();
  }

  async scan(sql: string, ...values: Value[]): Promise<Row[]> {
    if (this.#closing || !this.#opening.isOwner) return this.query(sql, ...values);
    this.#scanner ??= new SqliteDatabase({ ...this.#opening, isOwner: false });
    return this.#scanner.query(sql, ...values);
  }

  /** No call times out. */
  write(sql: string, ...values: Value[]): Promise<Row[]> {
    return this.#shared({ sql, values });
  }

  batch(statements: readonly Statement[]): Promise<Row[][]> {
    return this.#ask({ kind: 'run', statements });
  }

  async ensureIndex(name: string, definition: string): Promise<void> {
    await this.#ask({ kind: 'define', sql: `CREATE INDEX IF NOT EXISTS ${name} ${definition}` });
  }

  isUniqueViolation(error: unknown): boolean {
    return reasonOf(error).startsWith('UNIQUE constraint failed');
  }

  close(): Promise<void> {
    this.#unsent?.send();
    this.#closing ??= this.#close();
    return this.#closing;
  }

  /** The owner goes last, so that its final checkpoint finds no reader. */
  async #close(): Promise<void> {
    await this.#scanner?.close();
    if (!this.#thread) return;
    const exited = once(this.#thread, 'exit');
    this.#thread.postMessage({ kind: 'close' } satisfies Request);
    await exited.catch(() => {});
  }

  /** The files of a round ask the same thing at the same moment. Their calls share one message, and one commit. */
  async #shared(statement: Statement): Promise<Row[]> {
    if (this.#unsent?.statements[0]?.sql !== statement.sql) this.#unsent?.send();
    this.#unsent ??= this.#gather();
    const { statements, results } = this.#unsent;
    const index = statements.push(statement) - 1;
    return (await results)[index] as Row[];
  }

  #gather(): Unsent {
    const statements: Statement[] = [];
    let send = (): void => {};
    const results = new Promise<Row[][]>((resolve) => {
      send = () => {
        if (this.#unsent?.statements !== statements) return;
        this.#unsent = undefined;
        resolve(this.batch(statements));
      };
    });
    void nextTurn().then(send);
    return { statements, results, send };
  }

  async #ask(request: Request): Promise<Row[][]> {
    this.#unsent?.send();
    if (this.#closing) throw new WatchkeepError('CLOSED', 'The inbox is closed.');
    this.#thread ??= this.#start();
    this.#thread.postMessage(request);
    const answer = await new Promise<Answer>((resolve) => this.#waiting.push(resolve));
    if (!answer.failure) return JSON.parse(answer.rows) as Row[][];
    const { message, code, isOurs } = answer.failure;
    throw isOurs
      ? new WatchkeepError(code as ErrorCode, message, { path: this.label })
      : Object.assign(new Error(message), { code });
  }

  #start(): Worker {
    const code = ownFile('#sqlite-thread', 'A SQLite ledger');
    let message = 'its thread has ended';
    return new Worker(code, {
      workerData: this.#opening,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    })
      .on('message', (answer: Answer) => this.#waiting.shift()?.(answer))
      .on('error', (error) => (message = error.message))
      .on('exit', () => {
        this.#thread = undefined;
        for (const resolve of this.#waiting.splice(0))
          resolve({ failure: { message, code: undefined, isOurs: false } });
      });
  }
}
