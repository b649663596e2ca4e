import { figure, freshFolder, printTable, probe, ratio, sideBySide, tree, verdict } from '../support.js';

const SUBJECTS = ['watchkeep', 'parcel', 'chokidar'];

export default function run(runs) {
  const root = tree(10_000, 10);
  const start = sideBySide(runs, SUBJECTS, (subject) => probe('start', subject, root));
  const latency = sideBySide(runs, SUBJECTS, (subject) => probe('latency', subject, freshFolder()));
  const burst = sideBySide(runs, SUBJECTS, (subject) => probe('burst', subject, freshFolder(), 20_000));
  const { percent } = probe('idle', root);

  const cells = (results, key, unit) => SUBJECTS.map((subject) => figure(results[subject][key], unit));
  const against = (peer, limit, results, key, unit) => [
    ...cells(results, key, unit),
    ...ratio(results.watchkeep[key], results[peer][key], limit, peer),
  ];
  printTable([
    ['Work', ...SUBJECTS, 'Ratio', 'Target', ''],
    ['Import and ready: 100,000 files in 10,000 folders', ...against('parcel', 0.5, start, 'ready', 'ms')],
    ['Resident memory added, when ready', ...against('parcel', 0.8, start, 'memory', 'MB')],
    ['Resident memory added, once at rest', ...against('parcel', 0.8, start, 'memoryAtRest', 'MB')],
    ['One new file, from write to listener', ...against('chokidar', 1.25, latency, 'latency', 'ms')],
    ['CPU while another process writes 20,000 files', ...against('parcel', 0.8, burst, 'cpu', 'ms')],
    ['CPU from import until at rest', ...cells(start, 'cpu', 'ms')],
    [
      'Longest stall of the event loop',
      ...cells(start, 'stall', 'ms'),
      '',
      '50 ms',
      verdict(start.watchkeep.stall, 50),
    ],
    ['Idle CPU over one audit cycle', figure(percent, '%'), '', '', '', '1 %', verdict(percent, 1)],
  ]);
}
