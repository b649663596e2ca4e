import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { WatchkeepError } from '../../common/errors.js';
import { absolutePath, childPath, isWithin, type Path, pathBelow } from '../../common/paths.js';
import { literally } from '../../common/text.js';
import { ifPresent } from '../../files/base/failures.js';
import { Volume } from '../../files/base/volume.js';
import { system } from '../../system/index.js';
import { validUtf8 } from '../model/names.js';
import type { Outcome } from '../model/types.js';

const DATE_PART = /\{(date|year|month|day)\}/g;
const DATE_SHAPES: Record<string, string> = {
  date: '\\d{4}-\\d\\d-\\d\\d',
  year: '\\d{4}',
  month: '\\d\\d',
  day: '\\d\\d',
};
const { disk } = Volume;
const { comparable } = system.paths;

export const OPTION_OF = { done: 'done', failed: 'failed', duplicate: 'duplicates' } as const;

export type ArchiveOptions = Partial<Record<(typeof OPTION_OF)[Outcome], Path>>;

/** Where things are. All paths are real ones, so that any link found on them later is one that was planted. */
export class Layout {
  /** The inbox's real path. */
  readonly root: string;
  readonly work: string;
  /** The archive folders, with their `{date}`s not yet filled in. */
  readonly templates: Record<Outcome, string>;
  readonly #ownShapes: string[] = [];
  #own = /$^/;
  readonly #wayShapes: string[] = [];
  #ways = /$^/;
  #today: { day: Day; folders: Partial<Record<Outcome, string>> } | undefined;

  /** `given` is the inbox's path as the user spelled it. */
  static async of(root: string, given: string, options: ArchiveOptions, ledgerFile?: string): Promise<Layout> {
    const template = async (path: Path | undefined, standard: string): Promise<string> =>
      path === undefined ? join(root, standard) : realTemplate(absolutePath(path), root, given);
    const templates = {
      done: await template(options.done, '.done/{date}'),
      failed: await template(options.failed, '.failed'),
      duplicate: await template(options.duplicates, '.duplicates'),
    };
    return new Layout(root, templates, ledgerFile && underRoot(await disk.realPlace(ledgerFile), root));
  }

  private constructor(root: string, templates: Record<Outcome, string>, ledgerFile: string | undefined) {
    this.root = root;
    this.work = join(root, '.work');
    this.templates = templates;
    for (const [outcome, template] of Object.entries(templates)) this.#check(OPTION_OF[outcome as Outcome], template);
    if (ledgerFile && isWithin(ledgerFile, root)) {
      this.#ownShapes.push(`${literally(this.placeOf(ledgerFile))}(-wal|-shm|-journal)?`);
      this.#wayShapes.push(...foldersAbove(this.placeOf(ledgerFile)).map(literally));
    }
    // The standard folders count even when unused, since they may hold an archive whose ledger is lost.
    this.exclude([
      '.work',
      '.done',
      '.failed',
      '.duplicates',
      ...Object.values(templates).map((path) => this.placeOf(path)),
    ]);
  }

  /** Counts more archive folders as ours. They are given as the ledger keeps places. */
  exclude(templates: readonly string[]): void {
    const inside = templates.filter((template) => !isAbsolute(template));
    const flags = system.paths.ignoresCase ? 'i' : '';
    this.#ownShapes.push(...inside.map(shapeOf));
    this.#wayShapes.push(...inside.flatMap(foldersAbove).map(shapeOf));
    this.#own = new RegExp(`^(${this.#ownShapes.join('|')})(/|$)`, flags);
    this.#ways = new RegExp(`^(${this.#wayShapes.join('|')})$`, flags);
  }

  /** Whether a name within the inbox is that of something of ours, which is never input. */
  isOwn(name: string): boolean {
    return this.#own.test(name);
  }

  /** Whether a folder in the inbox is on the way to an archive or the ledger, so that it must stay where it is. */
  leadsToOwn(name: string): boolean {
    return this.#ways.test(name);
  }

  /** The path of a name within the inbox, or of a place as the ledger keeps it. */
  pathOf(name: string): string {
    if (isAbsolute(name)) return name;
    return name === '' ? this.root : childPath(this.root, withOwnSeparator(name));
  }

  slotPath(slot: string): string {
    return childPath(this.work, slot);
  }

  /** Where a claimed file is. A slot repeats the file's subfolders, so that its name can be told without the ledger. */
  pathInSlot(slot: string, name: string): string {
    return childPath(this.slotPath(slot), withOwnSeparator(validUtf8(name)));
  }

  placeOf(path: string): string {
    return isWithin(path, this.root) ? pathBelow(this.root, path) : path;
  }

  /** Today's archive folder, by the local calendar. */
  archiveFor(outcome: Outcome): string {
    const day = dayOf(Date.now());
    if (this.#today?.day !== day) this.#today = { day, folders: {} };
    this.#today.folders[outcome] ??= withDate(this.templates[outcome], day.from);
    return this.#today.folders[outcome];
  }

  /** The part of the archive folder that is the same on every day. */
  baseFor(outcome: Outcome): string {
    return fixedPart(this.templates[outcome]);
  }

  #check(option: string, template: string): void {
    const refuse = (why: string): never => {
      throw new WatchkeepError('INVALID_OPTION', `The "${option}" folder ${template} ${why}.`, { path: template });
    };
    const unknown = /\{\w+\}/.exec(template.replace(this.root, '').replace(DATE_PART, ''));
    if (unknown) refuse(`has ${unknown[0]} in it. Only {date}, {year}, {month} and {day} are filled in`);
    if (isWithin(comparable(this.root), comparable(withDate(template))))
      refuse('is the inbox itself, or holds it. Name a folder of its own');
    if (isWithin(comparable(template), comparable(this.work)))
      refuse('is in .work, which is for files in flight. Name another folder');
  }
}

interface Day {
  from: number;
  until: number;
  parts: Record<string, string>;
}

let lastDay: Day | undefined;

function dayOf(time: number): Day {
  if (lastDay && time >= lastDay.from && time < lastDay.until) return lastDay;
  const at = new Date(time);
  const [year, month, day] = [at.getFullYear(), at.getMonth() + 1, at.getDate()].map((part) =>
    String(part).padStart(2, '0'),
  );
  const parts = { year, month, day, date: `${year}-${month}-${day}` } as Record<string, string>;
  lastDay = { parts, from: at.setHours(0, 0, 0, 0), until: at.setHours(24) };
  return lastDay;
}

/** Fills in `{date}`, `{year}`, `{month}` and `{day}`. */
export function withDate(template: string, time: number = Date.now()): string {
  const { parts } = dayOf(time);
  return template.replace(DATE_PART, (_, part: string) => parts[part] as string);
}

function withOwnSeparator(name: string): string {
  return sep === '/' ? name : name.replaceAll('/', sep);
}

function fixedPart(template: string): string {
  const at = template.search(DATE_PART);
  return at < 0 ? template : dirname(`${template.slice(0, at)}x`);
}

/** Links outside the inbox are the operator's, and are followed once, now. Those inside it are anybody's. */
async function realTemplate(template: string, root: string, given: string): Promise<string> {
  const path = underRoot(template, root, given);
  const fixed = fixedPart(path);
  const real = isWithin(path, root)
    ? await spelledAsOnDisk(fixed, root)
    : ((await ifPresent(disk.realPath(fixed))) ?? (await disk.realPlace(fixed)));
  return underRoot(join(real, pathBelow(fixed, path)), root);
}

/** Starts a path with the inbox's real path, if it starts with another spelling of that. */
function underRoot(path: string, root: string, given = root): string {
  for (let start = path; ; start = dirname(start)) {
    if ([given, root].some((spelling) => comparable(spelling) === comparable(start)))
      return join(root, pathBelow(start, path));
    if (dirname(start) === start) return path;
  }
}

/** The inbox knows its own folders by the names that a listing gives, which may have another case than the option. */
async function spelledAsOnDisk(folder: string, root: string): Promise<string> {
  if (folder === root || !isWithin(folder, root)) return folder;
  const pin = await system.files.pinFolder(folder).catch(() => undefined);
  pin?.release();
  const real = pin && (await disk.realPath(folder));
  return real && isWithin(real, root)
    ? real
    : childPath(await spelledAsOnDisk(dirname(folder), root), basename(folder));
}

function foldersAbove(name: string): string[] {
  return [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index));
}

/** The source of a regular expression for what a template gives on any day. */
export function shapeOf(template: string): string {
  return template
    .split(DATE_PART)
    .map((part, index) => (index % 2 ? DATE_SHAPES[part] : literally(part)))
    .join('');
}
