import { figure, freshFolder, printTable, probe } from '../support.js';

export default function run() {
  const samples = probe('soak', freshFolder(), 600);
  const rowOf = ({ changes, done, heap, resident, descriptors, watches }, index) =>
    [index + 1, changes, done, figure(heap, 'MB'), figure(resident, 'MB'), descriptors, watches].map(String);
  printTable([
    ['Minute', 'Changes', 'Files done', 'Heap', 'Resident', 'Descriptors', 'Watches'],
    ...samples.map(rowOf),
  ]);
}
