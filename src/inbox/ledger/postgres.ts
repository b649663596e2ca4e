import { randomBytes } from 'node:crypto';
import type { Database } from './database.js';
import type { InboxKey, Ledger, Membership, Pulse } from './ledger.js';
import { PostgresDatabase } from './postgres-database.js';
import { storable } from './rows.js';
import { SqlLedger } from './sql-ledger.js';

/** How often a worker renews its lease within the time that it lasts. */
const RENEWALS = 10;

/** Without `create`, gives `undefined` if the database knows no inbox of that name. */
export async function openPostgres(
  url: string,
  { folder, name = '' }: InboxKey,
  create: boolean,
  lease: number,
): Promise<Ledger | undefined> {
  const database = await PostgresDatabase.connect(url);
  let found: unknown;
  try {
    const adding = 'INSERT INTO watchkeep_inboxes (inbox, name, folder) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING';
    if (create) await database.query(adding, randomBytes(4).toString('hex'), name, storable(folder));
    found = (await database.query('SELECT inbox FROM watchkeep_inboxes WHERE name = $1', name))[0]?.inbox;
  } finally {
    if (found === undefined) await database.close();
  }
  return found === undefined ? undefined : new PostgresLedger(database, found as string, lease);
}

/** A worker is alive for as long as its row exists. It renews that row, and deletes those that others have let lapse. */
class PostgresLedger extends SqlLedger {
  readonly isShared = true;
  readonly #lease: number;
  #renewAt = 0;

  constructor(database: Database, inbox: string, lease: number) {
    super(database, inbox);
    this.#lease = Math.ceil(lease);
  }

  override async join(membership: Membership): Promise<void> {
    await super.join(membership);
    await this.enlist(this.#lease);
  }

  override async pulse(): Promise<Pulse> {
    if (performance.now() >= this.#renewAt) await this.#renew();
    return super.pulse();
  }

  async #renew(): Promise<void> {
    const { now } = this.database.dialect;
    const startedAt = performance.now();
    const renewal = `UPDATE watchkeep_workers SET expires_at = ${now} + $3 WHERE inbox = $1 AND worker = $2 RETURNING worker`;
    if ((await this.query(renewal, this.worker, this.#lease)).length === 0) await this.enlist(this.#lease);
    // While the server was down nobody could renew, so after its start all get a full lease to come back in.
    await this.query(
      `DELETE FROM watchkeep_workers WHERE inbox = $1 AND expires_at < ${now}
      AND extract(epoch FROM now() - pg_postmaster_start_time()) * 1000 > $2`,
      this.#lease,
    );
    this.#renewAt = startedAt + this.#lease / RENEWALS;
  }
}
