import { statSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { SqliteDatabase } from '../../src/inbox/ledger/sqlite-database.ts';
import { times } from '../support/disk.js';
import { tempDisk } from '../support/fixtures.js';

const ADD = "INSERT INTO watchkeep_workers VALUES ($1, 'inbox', 0) RETURNING worker";
const COUNT = 'SELECT COUNT(*) AS count FROM watchkeep_workers';

function openDatabase(file = tempDisk().at('ledger')) {
  const database = new SqliteDatabase({ file, isOwner: true });
  onTestFinished(() => database.close());
  return database;
}

test('writes of one statement at one moment share a commit, and each gets its own rows', async () => {
  const database = openDatabase();
  const growthOfLog = async (names) => {
    const before = statSync(`${database.label}-wal`).size;
    const rows = await Promise.all(names.map((name) => database.write(ADD, name)));
    expect(rows).toEqual(names.map((worker) => [{ worker }]));
    return statSync(`${database.label}-wal`).size - before;
  };
  await database.query(COUNT);
  expect(await growthOfLog(times(20, String))).toBe(await growthOfLog(['alone']));
});

test('calls keep their order, and one that comes just before the close is made', async () => {
  const database = openDatabase();
  const calls = [
    database.query(COUNT),
    database.write(ADD, 'a'),
    database.batch([{ sql: COUNT, values: [] }]),
    database.write(ADD, 'b'),
    database.query(COUNT),
    database.write(ADD, 'c'),
  ];
  const [results] = await Promise.all([Promise.all(calls), database.close()]);
  expect(results.flat(2).map(({ count, worker }) => count ?? worker)).toEqual([0, 'a', 1, 'b', 2, 'c']);
  expect(await openDatabase(database.label).query(COUNT)).toEqual([{ count: 3 }]);
  await expect(database.write(ADD, 'late')).rejects.toMatchObject({ code: 'CLOSED' });
});
