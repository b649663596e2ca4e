// Checks the rules of "Layers" in docs/architecture.md. Usage: node scripts/check-layers.js [source folder]
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix, sep } from 'node:path';

/** From the top down. `index.ts` is the package's main entry. */
const LAYERS = 'cli server compat inbox tables index.ts follow watch files system common'.split(' ');
/** The folders inside a layer, from the top down. The files beside them, shown as `.`, are above them all. */
const FOLDERS = {
  watch: '. snapshots reconcile fast-paths tracking delivery filters disks tree backends'.split(' '),
  inbox: '. notices steps work intake ledger folder lifecycle model'.split(' '),
};
const ASKS_THE_PLATFORM = 'system/base.ts';
const PICK_THE_SYSTEM = [ASKS_THE_PLATFORM, 'system/index.ts'];

const IMPORT = /(?:\bfrom |^import |\b(?:import|require|requireAddOn(?:<.*?>)?)\()'([^']+)'/g;
const COMMENT = /^\s*(?:\/\/|\/?\*)/;
const ASKS_FOR_PLATFORM = [
  /\bprocess\.(?:platform|versions)\b/,
  /\.platform\(\)/,
  /\{[^}]*\b(?:platform|arch)\b[^}]*\} (?:from '|= process\b)/,
  /\b(?:typeof|globalThis\.) ?(?:Bun|Deno)\b|\b(?:Bun|Deno)\.\w/,
];

const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);
const topOf = (file) => file.split('/')[0];
const rankOf = (file) => FOLDERS[topOf(file)]?.indexOf(/^[^/]+\/([^/]+)\//.exec(file)?.[1] ?? '.');
const isInOneSystem = (file) => /^system\/[^/]+\//.test(file);

function problemOfImport(file, specifier) {
  if (specifier === 'koffi' && !isInOneSystem(file)) return "Only a system's folder in src/system imports koffi.";
  if (!specifier.startsWith('.')) return undefined;
  const target = posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts');
  if (layerOf(target) !== -1 && layerOf(target) < layerOf(file)) return 'Imports point down the layers, never up.';
  if (topOf(file) === topOf(target) && rankOf(target) < rankOf(file))
    return `Inside src/${topOf(file)}, imports point down the list of folders in docs/architecture.md.`;
  if (isInOneSystem(target) && !isInOneSystem(file) && !PICK_THE_SYSTEM.includes(file))
    return "Use `system` from src/system/index.ts, and not one system's folder.";
  if (posix.basename(target) === 'index.ts' && !PICK_THE_SYSTEM.includes(target))
    return 'That index.ts is for users. Import the file that defines the name.';
  return undefined;
}

function problemsOfLine(file, line) {
  if (COMMENT.test(line)) return [];
  const problems = Array.from(line.matchAll(IMPORT), ([, specifier]) => problemOfImport(file, specifier));
  const asksForProcessor = /\bprocess\.arch\b/.test(line) && !isInOneSystem(file);
  const asksForName = /\bsystemName\b/.test(line) && !PICK_THE_SYSTEM.includes(file);
  if (
    file !== ASKS_THE_PLATFORM &&
    (asksForProcessor || asksForName || ASKS_FOR_PLATFORM.some((pattern) => pattern.test(line)))
  )
    problems.push('Only src/system/base.ts asks for the platform. Add what differs to the `System` interface.');
  return problems.filter(Boolean);
}

function report(place, problem) {
  console.error(`${place}: ${problem}`);
  process.exitCode = 1;
}

const [source = 'src'] = process.argv.slice(2);
for (const name of readdirSync(source, { recursive: true }).filter((name) => name.endsWith('.ts'))) {
  const file = name.replaceAll(sep, '/');
  const path = join(source, name);
  if (layerOf(file) === -1) report(path, 'This is in no layer. Add its folder to scripts/check-layers.js.');
  if (rankOf(file) === -1)
    report(path, `This folder has no place in the order of src/${topOf(file)}. Add it to scripts/check-layers.js.`);
  for (const [index, line] of readFileSync(path, 'utf8').split('\n').entries()) {
    for (const problem of problemsOfLine(file, line)) report(`${path}:${index + 1}`, problem);
  }
}
