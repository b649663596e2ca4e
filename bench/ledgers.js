import { mkdirSync } from 'node:fs';
import Sqlite from 'libsql';
import { openInbox } from 'watchkeep/inbox';

/** Makes a SQLite ledger in which the inbox at `folder` has finished that many files. */
export async function fullLedger(ledger, folder, files) {
  mkdirSync(folder, { recursive: true });
  await (await openInbox(folder, () => {}, { ledger })).close();
  const database = new Sqlite(ledger);
  database.exec(`
    WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ${files})
    INSERT INTO watchkeep_files (inbox, id, name, state, step, attempts, seen_at, finished_at, blocked, guarding, digest, place, details)
    SELECT inbox, printf('0190%04x-%04x-7000-8000-000000000000', n >> 16, n & 65535), printf('old-%d.csv', n), 'done', 'archive', 1,
      1720000000000 + n, 1720000000000 + n, 0, 0, lower(hex(randomblob(32))), printf('.done/2024-07-03/old-%d.csv', n), '{"size":1000}'
    FROM watchkeep_inboxes, numbers;
    UPDATE watchkeep_inboxes SET done = ${files};
    PRAGMA wal_checkpoint(TRUNCATE)`);
  database.close();
}
