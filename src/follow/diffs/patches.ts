import { structuredPatch } from 'diff';
import { pathToBytes } from '../../common/paths.js';

const CONTEXT_LINES = 3;
/** Comparing takes time by the square of the number of differences. */
const PATIENCE_MS = 2000;
const SLICE_MS = 20;

export interface Comparison {
  /** The hunks of a unified patch. */
  hunks: string;
  added: string;
}

/** Gives nothing if the texts differ in too many places. `linesBefore` is how many lines of the file come first. */
export async function compareTexts(old: string, now: string, linesBefore = 0): Promise<Comparison | undefined> {
  const hunks = old === '' || now === '' ? [wholeHunk(old, now)] : (await compare(old, now))?.hunks;
  if (!hunks) return undefined;
  const range = (start: number, lines: number): string => `${linesBefore + start - (lines === 0 ? 1 : 0)},${lines}`;
  const lines = hunks.flatMap((hunk) => hunk.lines);
  return {
    hunks: hunks
      .filter((hunk) => hunk.lines.length > 0)
      .map(
        (hunk) =>
          `@@ -${range(hunk.oldStart, hunk.oldLines)} +${range(hunk.newStart, hunk.newLines)} @@\n${hunk.lines.join('\n')}\n`,
      )
      .join(''),
    added: lines
      .map((line, index) => (line[0] === '+' ? line.slice(1) + (lines[index + 1]?.[0] === '\\' ? '' : '\n') : ''))
      .join(''),
  };
}

/** The last lines of a text, as many as a patch needs before an addition, and how many line feeds they hold. */
export function lastLines(text: string, isWhole: boolean): { text: string; lineFeeds: number } | undefined {
  const lines = text.split('\n').slice(isWhole ? 0 : 1);
  if (!isWhole && lines.length <= CONTEXT_LINES) return undefined;
  const last = lines.slice(-CONTEXT_LINES - 1);
  return { text: last.join('\n'), lineFeeds: last.length - 1 };
}

export function patchOf(name: string, type: 'create' | 'modify' | 'delete', hunks: string): string {
  const [old, now] = [
    type === 'create' ? '/dev/null' : quoted(`a/${name}`),
    type === 'delete' ? '/dev/null' : quoted(`b/${name}`),
  ];
  return `--- ${old}\n+++ ${now}\n${hunks}`;
}

/** A short try on the spot, and then a long one that lets the event loop turn. */
async function compare(old: string, now: string) {
  const options = { context: CONTEXT_LINES };
  return (
    structuredPatch('', '', old, now, '', '', { ...options, timeout: SLICE_MS }) ??
    new Promise<ReturnType<typeof structuredPatch> | undefined>((callback) => {
      structuredPatch('', '', old, now, '', '', { ...options, timeout: PATIENCE_MS, callback });
    })
  );
}

/** For a text that is all new or all gone, which needs no comparing. */
function wholeHunk(old: string, now: string) {
  const text = old + now;
  const lines = text === '' ? [] : text.replace(/\n$/, '').split('\n');
  const marked = lines.map((line) => (old ? '-' : '+') + line);
  if (text !== '' && !text.endsWith('\n')) marked.push('\\ No newline at end of file');
  return {
    oldStart: 1,
    newStart: 1,
    oldLines: old ? lines.length : 0,
    newLines: old ? 0 : lines.length,
    lines: marked,
  };
}

/** As git and GNU patch quote a name. */
function quoted(name: string): string {
  if (!/[\s"\\\p{Cc}\p{Cs}]/u.test(name)) return name;
  const spell = (byte: number): string =>
    byte < 32 || byte > 126 || byte === 34 || byte === 92
      ? `\\${byte.toString(8).padStart(3, '0')}`
      : String.fromCharCode(byte);
  return `"${Array.from(pathToBytes(name), spell).join('')}"`;
}
