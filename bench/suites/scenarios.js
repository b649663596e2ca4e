import { scenarios } from '../../test/watch/scenarios.js';
import { freshFolder, printTable, probe } from '../support.js';

const SUBJECTS = ['watchkeep', 'chokidar', 'parcel'];

export default function run() {
  const rows = Object.keys(scenarios).map((name) => [
    name[0].toUpperCase() + name.slice(1),
    ...SUBJECTS.map((subject) => (probe('scenario', subject, name, freshFolder()).right ? 'right' : 'WRONG')),
  ]);
  const totals = SUBJECTS.map(
    (_, index) => `${rows.filter((row) => row[index + 1] === 'right').length} of ${rows.length}`,
  );
  printTable([['Scenario', ...SUBJECTS], ...rows, ['Right in', ...totals]]);
}
