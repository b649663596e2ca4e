import type { WatchkeepError } from '../../common/errors.js';

export type Row = Record<string, unknown>;
export type Value = string | number | null;

export interface Statement {
  /** Parameters are written `$1`, `$2` and so on. */
  sql: string;
  values: Value[];
}

export function isRead(sql: string): boolean {
  return /^\s*SELECT/.test(sql);
}

/** The few places where the SQL of the two databases differs. */
export interface Dialect {
  /** The database's time, in milliseconds since 1970. */
  now: string;
  /** A table with one `value` for each item of the JSON array in a parameter. */
  items(parameter: string): string;
  /** The same, for an array of strings. */
  texts(parameter: string): string;
  /** The function that finds one text in another. */
  find: string;
  /** Ends a query whose rows are about to be taken. */
  skipLocked: string;
  /** Ends a query whose rows must stay until the commit. */
  keepRows: string;
  /**
   * What makes an insert and an update one commit of `batch`. `tally` is given the SQL for the number of rows inserted,
   * and has the insert's first parameter.
   */
  insertAndTally(insert: Statement, tally: (inserted: string) => string): Statement[];
  /** How many bytes of text an index can take in one row. */
  longestKey: number;
  /** Matches each character that the database's encoding lacks, if there are any. */
  unstorable?: RegExp | undefined;
}

/** A connection to a database whose schema is up to date. */
export interface Database {
  readonly label: string;
  readonly dialect: Dialect;
  /** Something that its owner should change, though the ledger works. */
  readonly warning?: WatchkeepError | undefined;
  query(sql: string, ...values: Value[]): Promise<Row[]>;
  /** For a query that may read a whole table. It runs on a connection of its own, and so holds up no commit. */
  scan(sql: string, ...values: Value[]): Promise<Row[]>;
  /** For a write that must not take effect after its call has timed out. It ends with a `RETURNING` list. */
  write(sql: string, ...values: Value[]): Promise<Row[]>;
  /** Runs such writes, which must not depend on each other, in as few commits as it can. */
  batch(statements: readonly Statement[]): Promise<Row[][]>;
  /** Builds an index unless it is there. `definition` is what follows its name. */
  ensureIndex(name: string, definition: string): Promise<void>;
  /** Where there are rights: refuses a role that may not delete the rows of files. */
  checkMayDelete?(): Promise<void>;
  isUniqueViolation(error: unknown): boolean;
  close(): Promise<void>;
}
