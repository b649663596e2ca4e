import { codeOf, WatchkeepError } from './errors.js';

/** The build puts this file beside the chunks. A user's bundler leaves it behind. */
export const VERIFY_THREAD = './verify-thread.js';

const KEEP_EXTERNAL = 'mark the package watchkeep as external in the bundler, and install it beside the bundle';

let made: NodeJS.Require | undefined;

/**
 * `require`, from where this code is at run time. Load through it whatever a bundler must leave alone: webpack follows
 * an imported `createRequire`, and then fails on native code.
 */
export function ownRequire(): NodeJS.Require {
  // In a CommonJS bundle, `import.meta` is empty.
  made ??= process.getBuiltinModule('node:module').createRequire(import.meta.url ?? __filename);
  return made;
}

/** The path of one of watchkeep's own files, such as the code of a thread. `use` is what needs it. */
export function ownFile(specifier: string, use: string): string {
  try {
    return ownRequire().resolve(specifier);
  } catch (cause) {
    const message = `${use} needs a file of watchkeep that a bundle does not hold. To fix that, ${KEEP_EXTERNAL}.`;
    throw new WatchkeepError('MISSING_PACKAGE', message, { cause });
  }
}

/** Loads an optional native package, or throws. A user may have chosen to omit it, so only a bundle warns. */
export function requireAddOn<Module>(name: string): Module {
  try {
    return ownRequire()(name) as Module;
  } catch (cause) {
    if (codeOf(cause) === 'MODULE_NOT_FOUND' && isBundled()) {
      const problem = `watchkeep is bundled and cannot find the package ${name}, so it uses only Node's own calls.`;
      const message = `${problem} Install ${name} beside the bundle, or ${KEEP_EXTERNAL}.`;
      process.emitWarning(message, { code: 'MISSING_PACKAGE' });
    }
    throw cause;
  }
}

function isBundled(): boolean {
  try {
    ownRequire().resolve(VERIFY_THREAD);
    return false;
  } catch {
    return true;
  }
}
