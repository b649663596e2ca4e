import { lstatSync, type Stats, statSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { isWithin, systemPath } from '../common/paths.js';
import type { FSWInstanceOptions } from './options.js';
import type { Spelling } from './spelling.js';

const EDITOR_FILE = /^\..*\.sw[px]$|~$|^\.subl.*\.tmp$/s;

export function isEditorFile(path: string): boolean {
  return EDITOR_FILE.test(basename(path));
}

export function statsOf(path: string, { followSymlinks }: FSWInstanceOptions): Stats | undefined {
  try {
    return (followSymlinks ? statSync : lstatSync)(systemPath(path), { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export interface Ignoring {
  /** Takes an absolute path. `undefined` if nothing is ignored. */
  readonly test: ((path: string) => boolean) | undefined;
  /** A path that is added is no longer ignored by name. */
  lift(path: string): void;
}

export function compileIgnored(options: FSWInstanceOptions, spelling: Spelling): Ignoring {
  const lifted = new Set<string>();
  const tests = options.ignored.flatMap((matcher): ((path: string, given: string) => unknown)[] => {
    if (matcher instanceof RegExp) return [(_, given) => given.search(matcher) >= 0];
    if (typeof matcher === 'function') {
      const withStats = (path: string, given: string): unknown => {
        const stats = statsOf(path, options);
        return stats && matcher(given, stats);
      };
      return [(_, given) => matcher(given), withStats];
    }
    if (!matcher) return [];
    const { path: named, recursive } = typeof matcher === 'string' ? { path: matcher, recursive: false } : matcher;
    const target = spelling.absolute(named);
    return [(path) => (recursive ? isWithin(path, target) : path === target) && !lifted.has(target)];
  });
  const test = (path: string): boolean => {
    const given = (spelling.given(path) ?? path).replaceAll(sep, '/');
    return tests.some((each) => each(path, given));
  };
  return { test: tests.length > 0 ? test : undefined, lift: (path) => lifted.add(path) };
}
