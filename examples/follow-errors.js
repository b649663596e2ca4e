// node follow-errors.js LOG STATE
// Prints each error in a log, through rotations and restarts.
import { tail } from 'watchkeep';

const [log, state] = process.argv.slice(2);
for await (const line of await tail(log, { from: 'start', state })) {
  if (line.includes('ERROR')) console.log(line);
}
