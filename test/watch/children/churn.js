// Makes seeded random changes in a folder as fast as it can, while another process watches.
import { diskAt } from '../../support/disk.js';

const [base, seed] = process.argv.slice(2);
const disk = diskAt(base);
let state = Number(seed);
function pick(choices) {
  state = (state * 48_271) % 2_147_483_647;
  return choices[state % choices.length];
}
const path = () => ['w', ...Array.from({ length: pick([1, 2, 3, 3]) }, () => pick('abcd'))].join('/');
const actions = [
  () => disk.write(path(), String(1e10 + state)),
  () => disk.write(path(), String(1e10 + state)),
  () => disk.append(path()),
  () => disk.move(path(), path()),
  () => disk.move(path(), path()),
  () => disk.remove(path()),
];
for (let count = 0; count < 4000; count++) {
  try {
    pick(actions)();
  } catch (error) {
    if (!error.syscall) throw error;
  }
}
