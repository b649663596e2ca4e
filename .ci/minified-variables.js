// Finds the variables that webpack's minifier mixes up when it inlines a function. Running the bundle would find only
// those on the paths that the run takes.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

// The minifier decides by the length of names, so both kinds have five characters. It copies these into its threads.
const UNIQUE_NAMES = {
  count: 0,
  get() {
    return `v${(this.count++).toString(36).padStart(4, '0')}`;
  },
};
const REUSED_NAMES = { get: (index) => `v${index.toString(36).padStart(4, '0')}` };

/**
 * Minifies twice: with a name of its own for each variable, and with names reused as usual. Each reference must lead to
 * the same declaration in both. Returns the code around those that do not. The project needs acorn and eslint-scope.
 */
export async function mixedUpVariables(project, entry) {
  const require = createRequire(project.at('package.json'));
  async function referencesWith(names, folder) {
    const javascript = { compress: { passes: 2 }, mangle: { nth_identifier: names } };
    const [optimization, path] = [{ minimize: { javascript } }, project.at(folder)];
    const config = { mode: 'production', target: 'node', entry, optimization, output: { path } };
    assert.deepEqual((await promisify(require('webpack'))(config)).compilation.errors, []);
    const files = readdirSync(path).filter((name) => name.endsWith('.js'));
    return files.flatMap((name) => referencesIn(readFileSync(project.at(folder, name), 'utf8'), require));
  }
  const unique = await referencesWith(UNIQUE_NAMES, 'unique-names');
  const reused = await referencesWith(REUSED_NAMES, 'reused-names');
  assert.equal(reused.length, unique.length, 'The two builds must differ in their names alone.');
  assert.notDeepEqual(reused.at(-1), unique.at(-1), 'The minifier must use the names that it is given.');
  return unique.filter(({ declaration }, index) => declaration !== reused[index].declaration).map(({ code }) => code);
}

function referencesIn(code, require) {
  const tree = require('acorn').parse(code, { ecmaVersion: 'latest', ranges: true });
  const { scopes } = require('eslint-scope').analyze(tree, { ecmaVersion: 2022, ignoreEval: true });
  const numbers = new Map(scopes.flatMap(({ variables }) => variables).map((variable, number) => [variable, number]));
  return scopes
    .flatMap(({ references }) => references)
    .map(({ resolved, identifier: { name, start } }) => ({
      declaration: numbers.get(resolved) ?? name,
      code: code.slice(Math.max(0, start - 100), start + 100),
    }));
}
