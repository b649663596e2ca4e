import { codeOf, WatchkeepError } from './errors.js';

/** Loads a package that only some users need, and so must install themselves. */
export async function optionalPackage<Module>(name: string, use: string, loading: Promise<Module>): Promise<Module> {
  try {
    return await loading;
  } catch (cause) {
    if (codeOf(cause) !== 'ERR_MODULE_NOT_FOUND') throw cause;
    throw new WatchkeepError('MISSING_PACKAGE', `${use} needs the package ${name}. Run: npm install ${name}`, {
      cause,
    });
  }
}
