// main.js runs this in a mount namespace of its own, so no mount outlives it.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { Trial } from './trial.js';

const CUTS = Number(process.env.CUTS ?? 100);
const SEED = process.env.SEED ?? '1';
const CUTS_IN_THE_CONTROL = 5;
assert.ok(Number.isInteger(CUTS) && CUTS > 0, `CUTS must be a whole number above 0, not "${process.env.CUTS}".`);

/** The cuts on each file system are dealt out among these. */
const LAYOUTS = {
  'all on one disk': {},
  'the ledger on another disk': { ledgerApart: true },
  'the ledger and the archive on other disks': { ledgerApart: true, archiveApart: true },
  'markers and subfolders': { markers: true, subfolders: true },
  'markers and subfolders, on three disks': { markers: true, subfolders: true, ledgerApart: true, archiveApart: true },
  // Only this many files fill a round, which then syncs while the one before it commits.
  'a backlog at concurrency 64, with the ledger on another disk': { backlog: true, ledgerApart: true },
};

/** The seed decides after how many files each cut comes. Where the worker's threads are by then is up to the machine. */
function seeded(title) {
  let draws = 0;
  return (limit) => createHash('sha256').update(`${SEED} ${title} ${draws++}`).digest().readUInt32BE() % limit;
}

for (const type of ['ext4', 'xfs', 'btrfs']) {
  Object.entries(LAYOUTS).forEach(([description, layout], index, all) => {
    const cuts = Math.ceil((CUTS - index) / all.length);
    if (cuts <= 0) return;
    const title = `${type}, ${description}`;

    test(`${title}: nothing is lost`, async (context) => {
      const trial = new Trial({ type, layout, random: seeded(title) });
      await trial.run(cuts);
      const saves = ['writeAtomic', 'saveSet'].map((event) => `${trial.reported(event).length} ${event}`);
      const files = `${trial.names.length} files in ${trial.reported('handled').length} calls`;
      context.diagnostic(
        `${cuts} cuts, ${trial.cutsWithFilesInFlight} with files in flight; ${files}; ${saves.join('; ')}`,
      );
      for (const text of new Set(trial.reported('warning').map(({ message }) => message))) context.diagnostic(text);

      assert.deepEqual(trial.faults, { inbox: [], writeAtomic: [], saveSet: [] });
      assert.ok(cuts < 10 || trial.cutsWithFilesInFlight > 0, 'No cut came while a file was in flight.');
    });
  });

  test(`${type}, the control: without fsync, the same checks fail`, async (context) => {
    const trial = new Trial({ type, layout: {}, random: seeded(type), withoutSync: true });
    await trial.run(CUTS_IN_THE_CONTROL);
    for (const [subject, faults] of Object.entries(trial.faults)) {
      assert.notDeepEqual(faults, [], `The cuts did no harm to ${subject}, so they prove nothing about it.`);
      context.diagnostic(`${subject}: ${faults.length} faults, such as: ${faults[0]}`);
    }
  });
}
