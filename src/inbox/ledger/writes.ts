import { sharedRun } from '../../common/shared-run.js';
import type { Database } from './database.js';
import type { Entry } from './ledger.js';
import { changingColumns, FIRST_COLUMNS, ITEM, toItem } from './rows.js';

/** Gathers the writes of the files in flight, so that they share a commit. */
export class Writes {
  readonly #database: Database;
  readonly #inbox: string;
  readonly #sql: { add: string; update: string };
  #items = { add: [] as string[], update: [] as string[] };

  constructor(database: Database, inbox: string) {
    const { items, keepRows } = database.dialect;
    const changing = changingColumns(database.dialect);
    const all = { ...changing, ...FIRST_COLUMNS };
    this.#database = database;
    this.#inbox = inbox;
    this.#sql = {
      add: `INSERT INTO watchkeep_files (inbox, ${Object.keys(all)})
        SELECT $1, ${Object.values(all)} FROM ${items('$2')}
        WHERE EXISTS (SELECT 1 FROM watchkeep_workers WHERE worker = ${ITEM.owner} ${keepRows})
        ON CONFLICT DO NOTHING RETURNING id`,
      update: `UPDATE watchkeep_files SET ${Object.entries(changing).map(([column, value]) => `${column} = ${value}`)}
        FROM (SELECT value FROM ${items('$2')}) AS changes
        WHERE inbox = $1 AND id = ${ITEM.formerId} AND owner = ${ITEM.owner} AND state || '' = 'active'
        RETURNING id`,
    };
  }

  /** Whether the row was written. */
  async write(kind: 'add' | 'update', entry: Entry, formerId: string): Promise<boolean> {
    const { id, owner = '', state } = entry;
    this.#items[kind].push(toItem(entry, formerId));
    if ((await this.#commit()).has(id)) return true;
    // An earlier call may have been committed, and only its answer lost.
    const sql = 'SELECT 1 FROM watchkeep_files WHERE inbox = $1 AND id = $2 AND owner = $3 AND state = $4';
    return (await this.#database.query(sql, this.#inbox, id, owner, state)).length > 0;
  }

  readonly #commit = sharedRun(async () => {
    const items = this.#items;
    this.#items = { add: [], update: [] };
    const statements = (['add', 'update'] as const)
      .filter((kind) => items[kind].length > 0)
      .map((kind) => ({ sql: this.#sql[kind], values: [this.#inbox, `[${items[kind]}]`] }));
    return new Set((await this.#database.batch(statements)).flat().map(({ id }) => id));
  });
}
