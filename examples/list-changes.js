// watchkeep run src -- node list-changes.js
// A command for `watchkeep run` that works on the changed files alone.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

const lines = readFileSync(process.env.WATCHKEEP_CHANGES, 'utf8').split('\n').filter(Boolean);
if (lines.length === 0) console.log('First run: checking everything.');
for (const { type, path } of lines.map((line) => JSON.parse(line)))
  console.log(`Checking ${basename(path)} (${type}).`);
