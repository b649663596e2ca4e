import { existsSync, readFileSync, realpathSync } from 'node:fs';
import type * as KoffiPackage from 'koffi';
import { ownRequire, requireAddOn } from '../../common/own-require.js';

export type Koffi = Pick<typeof KoffiPackage, 'load' | 'errno'>;

const MUSL_LOADERS: Partial<Record<string, string>> = {
  x64: '/lib/ld-musl-x86_64.so.1',
  arm64: '/lib/ld-musl-aarch64.so.1',
};

/**
 * Loads koffi, or throws. Its JavaScript only finds the add-on and wraps deprecated functions, and takes three times as
 * long to load as the add-on does. So the add-on is loaded directly if it is in its usual place.
 */
export function loadKoffi(): Koffi {
  try {
    const addOn = hasLoaderHook() ? undefined : (ownRequire()(addOnPath()) as Partial<typeof KoffiPackage>);
    if (addOn?.version?.startsWith('3.') && addOn.load && addOn.errno) return addOn as Koffi;
  } catch {
    // The package knows of more places, and gives the better error.
  }
  return requireAddOn<Koffi>('koffi');
}

/** A program that has replaced Node's own loader, as Yarn's Plug'n'Play does, decides what `koffi` is. */
function hasLoaderHook(): boolean {
  const { _load: load } = process.getBuiltinModule('node:module') as { _load?: unknown };
  return !String(load).includes('relativeResolveCache');
}

/** `require.resolve` would take as long as the add-on does to load. */
function addOnPath(): string {
  const packages = ownRequire().resolve.paths('koffi') ?? [];
  const koffi = packages.map((folder) => `${folder}/koffi`).find((path) => existsSync(path));
  if (!koffi) throw new Error('koffi is in no node_modules folder');
  const library = usesMusl() ? 'musl' : 'linux';
  // With pnpm, `koffi` is a link, and the add-on lies beside its target. Only the native call takes `..` that way.
  return realpathSync.native(`${koffi}/../@koromix/koffi-linux-${process.arch}/${library}_${process.arch}/koffi.node`);
}

/** The list of mappings takes long to read, and most systems have no musl at all. */
function usesMusl(): boolean {
  const loader = MUSL_LOADERS[process.arch];
  return (!loader || existsSync(loader)) && readFileSync('/proc/self/maps', 'utf8').includes('/ld-musl-');
}
