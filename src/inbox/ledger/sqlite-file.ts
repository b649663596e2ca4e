import { accessSync, closeSync, constants, existsSync, openSync } from 'node:fs';
import { codeOf, reasonOf, WatchkeepError } from '../../common/errors.js';
import { isRead, type Row, type Statement } from './database.js';
import { migrationsFrom, SCHEMA_VERSION, type SchemaWords } from './schema.js';
import { Checkpoints } from './sqlite-checkpoints.js';
import type { Opening } from './sqlite-database.js';
import { type Connection, loadDriver, type Query } from './sqlite-driver.js';

/** `wkLG`, which marks the file as ours. */
const APPLICATION_ID = 0x776b4c47;
/** Other processes write only single rows, for `retry` and `pause`. */
const BUSY_TIMEOUT_MS = 5000;

const WORDS: SchemaWords = {
  key: 'TEXT',
  tableOptions: 'WITHOUT ROWID',
  trigger: (name, event, condition, statements) =>
    `CREATE TRIGGER ${name} AFTER ${event} WHEN ${condition} BEGIN ${statements.join('; ')}; END`,
  dropTrigger: (name) => `DROP TRIGGER ${name}`,
  shareRights: () => '',
};

/**
 * Left to guess, SQLite takes an inbox for a handful of rows, and reads them all instead of using an index. Measured
 * figures would be those of a ledger that is still small. So it is told what a large one looks like.
 */
const STATISTICS = `ANALYZE sqlite_schema; DELETE FROM sqlite_stat1; INSERT INTO sqlite_stat1 VALUES
  ('watchkeep_files', 'watchkeep_files', '1000000 1000000 1'),
  ('watchkeep_files', 'watchkeep_by_state', '300 300 100 1'),
  ('watchkeep_files', 'watchkeep_by_due', '100 100 1'),
  ('watchkeep_files', 'watchkeep_guards', '100 100 1'),
  ('watchkeep_files', 'watchkeep_generations', '1000000 1000000 2 1'),
  ('watchkeep_files', 'watchkeep_by_content', '1000000 1000000 1 1'),
  ('watchkeep_files', 'watchkeep_by_age', '100000 100000 1'),
  ('watchkeep_files', 'watchkeep_by_place', '100000 100000 1');
  ANALYZE sqlite_schema`;

/** An open SQLite ledger whose schema is up to date. Every call blocks. */
export class SqliteFile {
  readonly #path: string;
  readonly #sqlite: Connection;
  readonly #prepared = new Map<string, Query>();
  /** Only an owner has these. SQLite adds one of its own when the last connection closes, with everyone locked out. */
  readonly #checkpoints: Checkpoints | undefined;

  constructor({ file, isOwner }: Opening) {
    this.#path = file;
    const connect = loadDriver();
    // SQLite would let everyone read the names, and says less about why a file cannot be made. A file that exists must
    // not be opened: closing it would drop the locks of this process's other connections.
    try {
      closeSync(openSync(file, 'wx', 0o660));
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw explain(file, error);
    }
    try {
      this.#sqlite = connect(file);
    } catch (error) {
      throw explain(file, error);
    }
    try {
      this.#setUp();
      if (isOwner) this.#checkpoints = new Checkpoints(this.#sqlite, connect);
    } catch (error) {
      this.#sqlite.close();
      throw explain(file, error);
    }
  }

  /** Statements that write share one commit. */
  run(statements: readonly Statement[]): Row[][] {
    const work = (): Row[][] => statements.map((statement) => this.#run(statement));
    if (statements.every(({ sql }) => isRead(sql))) return work();
    const rows = this.#transaction(work);
    this.#checkpoints?.runIfDue();
    return rows;
  }

  define(sql: string): void {
    this.#sqlite.exec(`${sql}; ANALYZE sqlite_schema`);
  }

  close(): void {
    this.#prepared.clear();
    this.#checkpoints?.close();
    this.#sqlite.close();
  }

  #setUp(): void {
    const pending = (): string[] => pendingMigrations(this.#sqlite, this.#path);
    this.#sqlite.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA wal_autocheckpoint = 0`);
    const isBehind = pending().length > 0;
    // On macOS, a plain fsync leaves the data in the drive's cache. Other systems ignore `fullfsync`.
    this.#sqlite.exec('PRAGMA fullfsync = ON');
    this.#sqlite.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY');
    if (!isBehind) return;
    this.#transaction(() => {
      for (const migration of [...pending(), STATISTICS]) this.#sqlite.exec(migration);
      this.#sqlite.exec(`PRAGMA user_version = ${SCHEMA_VERSION}; PRAGMA application_id = ${APPLICATION_ID}`);
    });
  }

  #transaction<Result>(work: () => Result): Result {
    this.#sqlite.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      this.#sqlite.exec('COMMIT');
      return result;
    } catch (error) {
      if (this.#sqlite.isInTransaction()) this.#sqlite.exec('ROLLBACK');
      throw error;
    }
  }

  #run({ sql, values }: Statement): Row[] {
    const statement = this.#prepared.get(sql) ?? this.#sqlite.prepare(sql.replace(/\$(?=\d)/g, '?'));
    // A statement that has failed may be left in mid-run, so it is kept only after success.
    this.#prepared.delete(sql);
    const rows = statement(values);
    this.#prepared.set(sql, statement);
    return rows;
  }
}

/** Refuses a file that would not open as a ledger. It makes none, and migrates none: an older release may be using it. */
export function checkSqliteFile(file: string): void {
  const connect = loadDriver();
  if (!existsSync(file)) return;
  let sqlite: Connection | undefined;
  try {
    accessSync(file, constants.R_OK | constants.W_OK);
    sqlite = connect(file);
    sqlite.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
    pendingMigrations(sqlite, file);
  } catch (error) {
    throw explain(file, error);
  } finally {
    sqlite?.close();
  }
}

/** Refuses the database of another program, or of a later release. */
function pendingMigrations(sqlite: Connection, file: string): string[] {
  const ask = (sql: string): number => Number(Object.values(sqlite.prepare(sql)([])[0] ?? {})[0]);
  if (ask('SELECT COUNT(*) FROM sqlite_schema') > 0 && ask('PRAGMA application_id') !== APPLICATION_ID)
    throw new WatchkeepError('FOREIGN', `${file} is another program's database. Name another file as the ledger.`);
  return migrationsFrom(ask('PRAGMA user_version'), WORDS, file);
}

function explain(file: string, cause: unknown): unknown {
  if (cause instanceof WatchkeepError) return cause;
  const isDamaged = /not a database|malformed/.test(reasonOf(cause));
  const cure = isDamaged
    ? 'Name another file, or move this one away to start afresh.'
    : 'It must be a file that this user may write, in a folder that this user may write.';
  const message = `Cannot open the ledger ${file}: ${reasonOf(cause)}. ${cure}`;
  return new WatchkeepError(isDamaged ? 'DAMAGED' : 'LEDGER_UNAVAILABLE', message, { path: file, cause });
}
