import { basename, dirname, parse } from 'node:path';
import { aBoolean, milliseconds, type Rules, rule } from '../../common/options.js';
import { childPath } from '../../common/paths.js';
import { literally } from '../../common/text.js';
import { system } from '../../system/base.js';

/** The conditions for a file to count as complete. In addition, no process may have the file open for writing. */
export interface ReadyOptions {
  /** Its size, mtime and ctime must be unchanged for this many milliseconds. */
  settle?: number;
  /** Wait for this file beside it, instead of settling: `{name}.done` or `{stem}.ok`. */
  marker?: string;
  /** Wait for this file beside it, and for the content to match it, instead of settling: `{name}.sha256` or `.md5`. */
  checksum?: string;
  /** A zip, gzip, PDF, XML, JSON, PNG or JPEG file must be structurally whole. */
  verify?: boolean;
}

const aCompanion = rule(
  "the pattern of a name beside the file, such as '{name}.done' or '{stem}.ok'",
  (value) =>
    typeof value === 'string' &&
    !['', '.', '..', '{name}'].includes(value) &&
    !/[\\/\0{}]/.test(value.replace(/\{(name|stem)\}/g, '')),
);

export const readyRules: Rules<ReadyOptions> = {
  settle: milliseconds(0),
  marker: aCompanion,
  checksum: aCompanion,
  verify: aBoolean,
};

/** An ending alone, such as `.md5`, is short for `{name}.md5`. */
export function fullPattern(pattern: string): string {
  return pattern.startsWith('.') && !pattern.includes('{') ? `{name}${pattern}` : pattern;
}

/** The marker or checksum file that a pattern names for a file. */
export function companionOf(path: string, pattern: string): string {
  const name = fullPattern(pattern).replace(/\{(name|stem)\}/g, (_, part) =>
    part === 'name' ? basename(path) : parse(path).name,
  );
  return childPath(dirname(path), name);
}

/** Matches the names that the patterns give to markers and checksum files. */
export function companionNames({ marker, checksum }: ReadyOptions): RegExp[] {
  return [marker, checksum].flatMap((pattern) =>
    pattern
      ? new RegExp(
          `^${fullPattern(pattern)
            .split(/\{(?:name|stem)\}/)
            .map(literally)
            .join('.+')}$`,
          system.paths.ignoresCase ? 'is' : 's',
        )
      : [],
  );
}

export function companionsOf(path: string, { marker, checksum }: ReadyOptions): string[] {
  return [...new Set([marker, checksum].flatMap((pattern) => (pattern ? companionOf(path, pattern) : [])))];
}
