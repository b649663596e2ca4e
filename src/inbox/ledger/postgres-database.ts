import type { Pool, PoolClient } from 'pg';
import { codeOf, reasonOf, WatchkeepError } from '../../common/errors.js';
import { optionalPackage } from '../../common/optional.js';
import { withoutSecrets } from '../../common/urls.js';
import type { Database, Dialect, Row, Statement, Value } from './database.js';
import { migrationsFrom, SCHEMA_VERSION, type SchemaWords } from './schema.js';

/** Workers that start together take turns at changing the schema. */
const SCHEMA_LOCK = 0x776b4c47;
const CONNECT_TIMEOUT_MS = 10_000;
/** A connection that has died in silence must not hold up the work for good. */
const QUERY_TIMEOUT_MS = 30_000;
const UNIQUE_VIOLATION = '23505';

const WORDS: SchemaWords = {
  key: 'TEXT COLLATE "C"',
  tableOptions: '',
  onStateChange: (name, condition, statement) => `
    CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${statement}; RETURN NULL; END $$;
    CREATE TRIGGER ${name} AFTER UPDATE OF state ON watchkeep_files FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION ${name}()`,
};

/** Once it is set up, each statement commits by itself, so that a frozen worker holds no lock. */
export class PostgresDatabase implements Database {
  readonly label: string;
  readonly dialect: Dialect = {
    now: 'CAST(extract(epoch FROM now()) * 1000 AS BIGINT)',
    items: (parameter) => `jsonb_array_elements(${parameter}::jsonb)`,
    texts: (parameter) => `jsonb_array_elements_text(${parameter}::jsonb)`,
    find: 'strpos',
    skipLocked: 'FOR UPDATE SKIP LOCKED',
    keepRows: 'FOR KEY SHARE',
  };
  readonly #pool: Pool;
  readonly #prepared: string[] = [];

  static async connect(url: string): Promise<PostgresDatabase> {
    const pg = optionalPackage<{ Pool: typeof Pool }>('pg', 'A PostgreSQL ledger');
    const pool = new pg.Pool({
      connectionString: url,
      max: 4,
      keepAlive: true,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      fallback_application_name: 'watchkeep',
    });
    // A connection that breaks is dropped from the pool, and the query that needs one reports the cause.
    pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
    const database = new PostgresDatabase(pool, withoutSecrets(url));
    try {
      await database.#changeSchema((client) => migrate(client, database.label));
      return database;
    } catch (error) {
      await pool.end();
      if (error instanceof WatchkeepError) throw error;
      const message = `Cannot open the ledger ${database.label}: ${plainError(error).message}. Check the URL, and that the server runs.`;
      throw new WatchkeepError('LEDGER_UNAVAILABLE', message);
    }
  }

  private constructor(pool: Pool, label: string) {
    this.#pool = pool;
    this.label = label;
  }

  query(sql: string, ...values: Value[]): Promise<Row[]> {
    return this.#run({ sql, values });
  }

  /** These are the statements that every file needs. Planning one takes longer than running it, so they are prepared. */
  async batch(statements: readonly Statement[]): Promise<Row[][]> {
    const results: Row[][] = [];
    for (const statement of statements) {
      if (!this.#prepared.includes(statement.sql)) this.#prepared.push(statement.sql);
      results.push(await this.#run(statement, `watchkeep_${this.#prepared.indexOf(statement.sql)}`));
    }
    return results;
  }

  async ensureIndex(name: string, definition: string): Promise<void> {
    // Even with IF NOT EXISTS, the statement would first lock out all writers.
    if ((await this.query('SELECT to_regclass($1) AS found', name))[0]?.found) return;
    await this.#changeSchema((client) => client.query(`CREATE INDEX IF NOT EXISTS ${name} ${definition}`));
  }

  isUniqueViolation(error: unknown): boolean {
    return codeOf(error) === UNIQUE_VIOLATION;
  }

  async close(): Promise<void> {
    if (!this.#pool.ending) await this.#pool.end();
  }

  async #run({ sql, values }: Statement, name?: string): Promise<Row[]> {
    const query = { name, text: sql, values, query_timeout: QUERY_TIMEOUT_MS };
    try {
      return (await this.#pool.query<Row>(query)).rows;
    } catch (error) {
      throw plainError(error);
    }
  }

  async #changeSchema(work: (client: PoolClient) => Promise<unknown>): Promise<void> {
    const client = await this.#pool.connect();
    try {
      await client.query(
        `BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'; SELECT pg_advisory_xact_lock(${SCHEMA_LOCK})`,
      );
      await work(client);
      await client.query('COMMIT');
      client.release();
    } catch (error) {
      client.release(true);
      throw error;
    }
  }
}

async function migrate(client: PoolClient, label: string): Promise<void> {
  if (!(await client.query("SELECT to_regclass('watchkeep_schema') AS found")).rows[0].found) {
    await client.query(
      'CREATE TABLE watchkeep_schema (version INTEGER NOT NULL); INSERT INTO watchkeep_schema VALUES (0)',
    );
  }
  const { rows } = await client.query<{ version: number }>('SELECT version FROM watchkeep_schema');
  for (const migration of migrationsFrom(rows[0]?.version ?? 0, WORDS, label)) {
    await client.query(`${migration}; UPDATE watchkeep_schema SET version = ${SCHEMA_VERSION}`);
  }
}

/** Only the words and the code are passed on, since the driver's errors can carry the URL with its password. */
function plainError(error: unknown): Error {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  return Object.assign(new Error(reasonOf(first)), { code: codeOf(first) });
}
