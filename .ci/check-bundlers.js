// Installs the package beside esbuild, webpack, jest and TypeScript 5, and expects what docs/bundlers.md says.
// Usage, on Linux and after a build: node .ci/check-bundlers.js
import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { mixedUpVariables } from './minified-variables.js';
import { ROOT, scratchProject, VERSION } from './scratch-project.js';

const project = scratchProject();
project.write('package.json', '{}');
project.run(`npm pack --ignore-scripts ${ROOT}`);
const tools = 'esbuild webpack@5 acorn@8 eslint-scope@8 jest@30 typescript@5 @types/node@20';
project.run(`npm install --ignore-scripts --prefer-offline --no-audit --no-fund watchkeep-${VERSION}.tgz ${tools}`);
const require = createRequire(project.at('package.json'));

// Saving a snapshot waits for the work that a watcher does in the background once it is ready.
project.write(
  'watch.mjs',
  `import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
  import { watch } from 'watchkeep';
  const root = mkdtempSync('tree-');
  mkdirSync(root + '/old');
  watch(root).then(async (watcher) => {
    await watcher.saveSnapshot(root + '.snapshot');
    writeFileSync(root + '/old/new', '');
    console.log(watcher.status().backend, ...(await watcher.changes()).map(({ type }) => type));
    await watcher.close();
  });`,
);
project.write(
  'inbox.mjs',
  `import { mkdtempSync, writeFileSync } from 'node:fs';
  import { openInbox } from 'watchkeep/inbox';
  const root = mkdtempSync('inbox-');
  writeFileSync(root + '/a.txt', 'text');
  const opening = openInbox(root, ({ name }) => {
    opening.then((inbox) => inbox.close()).then(() => console.log('handled', name));
  }, { ready: { settle: 0 } });
  opening.catch((error) => console.log(error.message));`,
);

function esbuild(program, format, external = []) {
  const outfile = project.at(`out/${program}.${format === 'esm' ? 'mjs' : 'cjs'}`);
  const entryPoints = [project.at(`${program}.mjs`)];
  require('esbuild').buildSync({ entryPoints, bundle: true, platform: 'node', format, external, outfile });
  return outfile;
}

for (const format of ['cjs', 'esm']) {
  test(`an esbuild bundle in ${format} keeps inotify beside koffi, and warns elsewhere`, () => {
    const [bundle, elsewhere] = [esbuild('watch', format), scratchProject()];
    assert.equal(project.run(`node ${bundle}`), 'inotify create\n');
    cpSync(bundle, elsewhere.at(`bundle${bundle.slice(-4)}`));
    const output = elsewhere.run('node bundle.*');
    assert.match(output, /koffi.*external/);
    assert.match(output, /^fs-watch create$/m);
  });

  test(`an inbox in ${format} says to keep watchkeep external, and then handles a file`, () => {
    assert.match(project.run(`node ${esbuild('inbox', format)}`), /watchkeep.*external/);
    assert.match(project.run(`node ${esbuild('inbox', format, ['watchkeep'])}`), /^handled a.txt$/m);
  });
}

test('a default webpack build has no errors or warnings, and runs', async () => {
  const entry = { watch: project.at('watch.mjs'), inbox: project.at('inbox.mjs') };
  const config = { mode: 'production', target: 'node', entry, output: { path: project.at('webpack') } };
  const { compilation } = await promisify(require('webpack'))(config);
  assert.deepEqual([...compilation.errors, ...compilation.warnings].map(String), []);
  assert.equal(project.run('node webpack/watch.js'), 'inotify create\n');
  assert.match(project.run('node webpack/inbox.js'), /^handled a.txt$/m);
});

test("webpack's minifier mixes up no variable, in any entry point", async () => {
  const entry = { watch: project.at('watch.mjs'), inbox: project.at('inbox.mjs') };
  for (const subpath of ['', '/files', '/inbox', '/chokidar', '/parcel']) {
    const name = `whole${subpath.replace('/', '-')}`;
    project.write(`${name}.mjs`, `import * as all from 'watchkeep${subpath}'; globalThis.all = all;`);
    entry[name] = project.at(`${name}.mjs`);
  }
  assert.deepEqual(await mixedUpVariables(project, entry), []);
});

test('the drop-ins report a change in a default jest test', () => {
  project.write(
    'unit/drop-ins.test.js',
    `const { once } = require('node:events');
    const { mkdirSync } = require('node:fs');
    jest.setTimeout(60_000);
    test('chokidar', async () => {
      const watcher = require('watchkeep/chokidar').watch('unit/a*');
      await once(watcher, 'ready');
      mkdirSync('unit/a1');
      expect((await once(watcher, 'addDir'))[0]).toBe('unit/a1');
      await watcher.close();
    });
    test('parcel', async () => {
      const callback = jest.fn();
      const called = new Promise((resolve) => callback.mockImplementation(resolve));
      const { unsubscribe } = await require('watchkeep/parcel').subscribe('unit', callback, { ignore: [/x/] });
      mkdirSync('unit/b');
      await called.then(unsubscribe);
      expect(callback).toHaveBeenCalledWith(null, [{ type: 'create', path: __dirname + '/b' }]);
    });`,
  );
  assert.match(project.run('node_modules/.bin/jest -i --no-watchman --cacheDirectory cache unit'), /2 passed/);
});

test('every entry point has types under node10', () => {
  const entries = Object.entries(require('watchkeep/package.json').exports).filter(([, { types }]) => types);
  const lines = entries.map(([entry], index) => `export * as entry${index} from 'watchkeep${entry.slice(1)}';`);
  project.write('types.ts', lines.join('\n'));
  project.run(
    'node_modules/.bin/tsc --noEmit --strict --skipLibCheck --module commonjs --target es2022 --types node types.ts',
  );
});
