import { resolve } from 'node:path';

/** Any import that is not a path. */
const PACKAGE = /^[^./\\](?!:[\\/])/;

/** The options of rolldown that the ES module build and the CommonJS build share. */
export const FOR_NODE = {
  platform: 'node',
  external: (id) => id !== 'node:path' && PACKAGE.test(id),
  // That file says why it stands in for `node:path`.
  plugins: [{ name: 'node-path', resolveId: (id) => (id === 'node:path' ? resolve('src/common/node-path.ts') : null) }],
};

const BUILT_IN_IMPORT = /^import \{ (.*) \} from "(node:(?:buffer|fs|fs\/promises|os|timers|url|util))";$/gm;

/**
 * A plugin that fetches Node's larger modules with `process.getBuiltinModule`. An `import` runs all of a module's lazy
 * getters: that of `node:fs` alone loads Node's streams, which takes longer than to scan a small tree.
 */
export const builtInsWithoutImport = {
  name: 'built-ins-without-import',
  renderChunk: (code) => code.replace(BUILT_IN_IMPORT, (_, names, id) => declarationsOf(names.split(', '), id)),
};

function declarationsOf(names, id) {
  const module = `process.getBuiltinModule("${id}")`;
  const declarations = names.map((name) => {
    const [exported, local = exported] = name.split(' as ');
    const value = process.getBuiltinModule(id)[exported];
    // Programs patch the file functions, also after they have imported watchkeep.
    const mayBePatched = id.startsWith('node:fs') && typeof value === 'function' && Object.keys(value).length === 0;
    return `const ${local} = ${mayBePatched ? `(...args) => ${module}.${exported}(...args)` : `${module}.${exported}`};`;
  });
  return declarations.join('\n');
}

/** A plugin that escapes U+FFFD. One such character makes V8 hold and scan the whole file at two bytes a character. */
export const oneByteSource = {
  name: 'one-byte-source',
  // In `renderChunk`, the escapes would be printed as characters again.
  generateBundle(_, bundle) {
    for (const chunk of Object.values(bundle)) chunk.code &&= chunk.code.replaceAll('\ufffd', '\\ufffd');
  },
};

/** Output that V8 parses and runs sooner. It keeps its names and lines, so that a stack trace stays readable. */
export const QUICK_TO_LOAD = { comments: { jsdoc: false }, topLevelVar: true };
