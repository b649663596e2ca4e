import { dirname, isAbsolute, parse, sep } from 'node:path';
import { codeOf, isAbsence } from '../../common/errors.js';
import { childPath, foldName, isWithin, MOST_LINKS } from '../../common/paths.js';
import { system } from '../../system/base.js';
import type { FolderListener } from '../backends/backend.js';
import { type EventFlags, UNKNOWN_CHANGE, UNLINKED, WRITER_UNKNOWN, WRITTEN } from '../backends/event-flags.js';
import { type DiskEntry, missingEntry } from '../disks/disk.js';
import type { Disks } from '../disks/disks.js';
import type { Folder } from '../tree/folder.js';
import type { FolderWatches } from './folder-watches.js';

const SEPARATOR = sep === '/' ? '/' : /[\\/]/;

/** A watch on each name that a link's target passes through. It is `undefined` where there could be none. */
type Chain = { watch: unknown; listener: FolderListener }[];

/** Follows links, and watches every step to their targets. An event for any step counts as one for the link. */
export class Links {
  readonly #disks: Disks;
  readonly #watches: FolderWatches;
  readonly #chains = new Map<Folder, Map<string, Chain>>();

  constructor(disks: Disks, watches: FolderWatches) {
    this.#disks = disks;
    this.#watches = watches;
  }

  /** What the link leads to, under the link's name. A link that leads nowhere, or back up the tree, stays a link. */
  async follow(folder: Folder, link: DiskEntry): Promise<DiskEntry> {
    const chain: Chain = [];
    const found = await this.#resolve(folder, link.name, chain).catch((error: unknown) =>
      // EINVAL: a step is no longer a link, and the event for that will follow.
      isAbsence(error) || codeOf(error) === 'EINVAL' ? undefined : { ...missingEntry(link.name), error },
    );
    this.release(folder, link.name);
    this.#chains.set(folder, (this.#chains.get(folder) ?? new Map()).set(link.name, chain));
    if (hasGap(chain)) this.#watches.polled.add(folder);
    const loops =
      found?.target !== undefined && !folder.namesToRoots?.has(link.name) && leadsBack(folder, found.target);
    return found && !loops ? found : link;
  }

  /** Whether some link in the folder passes through a place that cannot be watched. */
  needsPolling(folder: Folder): boolean {
    const chains = this.#chains.get(folder);
    return chains !== undefined && [...chains.values()].some(hasGap);
  }

  isUsedIn(folder: Folder): boolean {
    return this.#chains.has(folder);
  }

  namesIn(folder: Folder): string[] {
    return [...(this.#chains.get(folder)?.keys() ?? [])];
  }

  release(folder: Folder, name: string): void {
    const chains = this.#chains.get(folder);
    if (!chains) return;
    for (const { watch, listener } of chains.get(name) ?? []) this.#watches.unwatch(watch, listener);
    chains.delete(name);
    if (chains.size === 0) this.#chains.delete(folder);
  }

  async #resolve(folder: Folder, name: string, chain: Chain): Promise<DiskEntry | undefined> {
    let at = folder.real;
    let found: DiskEntry | undefined;
    const steps = [name];
    for (let links = 0; steps.length > 0; ) {
      const step = steps.shift() as string;
      if (found && found.kind !== 'directory') return undefined;
      if (step === '.' || step === '') continue;
      found = undefined;
      const path = step === '..' ? dirname(at) : childPath(at, step);
      // The folders above the link are watched already.
      if (step !== '..' && !isWithin(folder.real, path)) {
        // The watch starts before the stat. In the other order, a swap between the two would be missed.
        const listener = forward(step, steps.length === 0, folder, name);
        if (links > 0) chain.push({ watch: this.#watches.tryWatch(at, listener), listener });
        found = await this.#stat(at, step);
      }
      if (found?.kind !== 'symlink') {
        at = path;
        continue;
      }
      if (++links > MOST_LINKS) return undefined;
      const target = await this.#disks.for(at).readLink(path);
      const { root } = parse(target);
      if (isAbsolute(target)) at = root;
      steps.unshift(...target.slice(root.length).split(SEPARATOR));
      found = undefined;
    }
    found ??= await this.#stat(at === dirname(at) ? '' : dirname(at), parse(at).base || at);
    return found.kind && { ...found, name, target: at };
  }

  async #stat(folder: string, name: string): Promise<DiskEntry> {
    const [diskEntry = missingEntry(name)] = await this.#disks.for(folder).stat(folder, [name]);
    if (diskEntry.error) throw diskEntry.error;
    return diskEntry;
  }
}

function hasGap(chain: Chain): boolean {
  return chain.some(({ watch }) => watch === undefined);
}

/** Passes the events for one step on to the link. Only those for the last step say anything about the file itself. */
function forward(step: string, isLast: boolean, folder: Folder, link: string): FolderListener {
  const onLost = (): void => folder.onEvent(link, UNKNOWN_CHANGE);
  const onEvent = (name: string, flags: EventFlags): void => {
    const isStep = name === step || (system.paths.ignoresSpelling && foldName(name) === foldName(step));
    if (isStep) folder.onEvent(link, isLast ? flags : flags & ~(WRITTEN | UNLINKED));
  };
  return { onEvent, onUnnamedEvent: () => folder.onEvent(link, WRITER_UNKNOWN), onLost };
}

/** Whether following a link from `folder` to `target` would come to `folder` again. */
function leadsBack(folder: Folder | undefined, target: string): boolean {
  return folder !== undefined && (isWithin(folder.real, target) || leadsBack(folder.parent, target));
}
