import { ambiguous } from './fault.js';
import type { RowOptions } from './options.js';
import { type Cells, isBlank, Splitter, type Syntax } from './splitter.js';

const SEPARATORS: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs', '|': 'bars' };
const MOST_TITLE_ROWS = 30;
const VALUE = /^\s*[-+$€£]?\d[\d\s.,:/T-]*%?\s*$/;

/** How a table is laid out, and its first rows when read that way. */
export interface Shape {
  separator: string;
  headerLine: number;
  sample: Cells[];
}

/** What a sample looks like if it has this separator. */
interface Reading extends Shape {
  titles: Cells[];
  header: string[];
  /** How many rows, with the header, have its width. 0 if that is one. */
  fits: number;
}

/** Finds the separator and the header from the start of a file. Where two answers are as good, it gives neither. */
export function findShape(
  start: string,
  syntax: Omit<Syntax, 'separator'>,
  { separator, headerRow, format }: RowOptions,
): Shape {
  const [hint = '', hinted] = /^"?sep=(.)"?[,;\t| ]*\n/i.exec(start) ?? [];
  const firstLine = Math.max(headerRow ?? 1, hint ? 2 : 1);
  const text = start
    .split('\n')
    .slice(firstLine - 1)
    .join('\n');
  const stated = separator ?? hinted ?? (format === 'tsv' ? '\t' : undefined);
  const readings = (stated === undefined ? Object.keys(SEPARATORS) : [stated])
    .map((each) => read(text, { ...syntax, separator: each }, firstLine, headerRow === undefined))
    .sort((one, other) => other.fits - one.fits || one.titles.length - other.titles.length);
  const [best, next] = readings as [Reading, ...Reading[]];

  const isTie = next && best.fits > 0 && next.fits === best.fits && next.titles.length === best.titles.length;
  // Tabs are seldom part of a cell.
  const tabs = isTie ? [best, next].find((reading) => reading.separator === '\t') : undefined;
  if (isTie && !tabs) {
    throw ambiguous(
      best.headerLine,
      `its cells could be parted by ${SEPARATORS[best.separator]} or by ${SEPARATORS[next.separator]}. State the separator`,
    );
  }
  refuseDoubtfulTitle(tabs ?? best);
  return tabs ?? best;
}

function read(text: string, syntax: Syntax, firstLine: number, mayHaveTitle: boolean): Reading {
  const all: Cells[] = [];
  try {
    new Splitter(syntax, firstLine).write(text, all);
  } catch {
    // The rows before the fault still count. If this reading wins, the fault is met again and reported.
  }
  const rows = all.filter(({ cells }) => !isBlank(cells));
  const index = mayHaveTitle ? headerIndex(rows, all) : 0;
  const [header, ...sample] = rows.slice(index);
  const width = header?.cells.length ?? 0;
  const fits =
    width < 2 ? 0 : 1 + sample.filter(({ cells }) => cells.length === width || filled(cells).length === width).length;
  return {
    separator: syntax.separator,
    headerLine: header?.line ?? firstLine,
    header: header?.cells ?? [],
    sample,
    titles: rows.slice(0, index),
    fits,
  };
}

/** A title is a row of one cell. So are any narrow rows, such as `Date:,1 May`, that an empty row parts from a wider table. */
function headerIndex(rows: Cells[], all: Cells[]): number {
  const isTitle = ({ cells }: Cells): boolean => filled(cells).length === 1 && cells[0]?.trim() !== '';
  const top = rows.slice(0, MOST_TITLE_ROWS + 1);
  let widest = 0;
  for (const [index, row] of top.entries()) {
    const width = filled(row.cells).length;
    const isParted = index > 0 && all[all.indexOf(row) - 1] !== top[index - 1];
    if (isParted && width > widest && widest > 0 && width === row.cells.length) return index;
    widest = Math.max(widest, width);
  }
  return Math.max(
    0,
    top.findIndex((row) => !isTitle(row)),
  );
}

/** Rows that are taken for a title are skipped, so there must be no other good reading of them. */
function refuseDoubtfulTitle({ titles, headerLine, fits, header, sample }: Reading): void {
  const last = titles.at(-1);
  if (!last) return;
  const isSetApart = headerLine > last.line + 1 || last.cells.length === header.length;
  const isProse =
    sample.length > 0 &&
    [{ cells: header }, ...sample].every(({ cells }) => cells.slice(1).every((cell) => cell.startsWith(' ')));
  if (!header.some((name) => VALUE.test(name)) && (isSetApart || (fits > titles.length && !isProse))) return;
  const first = titles[0]?.line;
  throw ambiguous(
    headerLine,
    `this line has more cells than line ${first}, and either could be the header. State the header row, or the separator`,
  );
}

function filled(cells: readonly string[]): string[] {
  return cells.filter((cell) => cell.trim() !== '');
}
