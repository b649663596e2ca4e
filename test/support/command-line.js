import { watchkeep } from './processes.js';

/** Each command with its flags, as `--help` lists them. */
export async function flagsOf() {
  const helpOf = async (...words) => (await watchkeep([...words, '--help']).ended).out;
  const commands = (await helpOf()).match(/(?<=^ {2})[a-z]+(?= \[options\])/gm);
  const entries = [];
  for (const command of commands)
    entries.push([command, (await helpOf(command)).match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm).sort()]);
  return Object.fromEntries(entries);
}
