import { childPath } from '../../common/paths.js';
import { HOLD_MS } from '../change.js';
import type { Sighting } from '../disks/disk.js';
import { GITIGNORE } from '../filters/gitignore.js';
import { Verdict } from '../filters/scope.js';
import { type Entry, NO_ENTRY } from '../tree/entry-table.js';
import type { Folder } from '../tree/folder.js';
import type { Editor, Exit } from './editor.js';
import { Hint } from './hints.js';
import type { Parts } from './parts.js';
import type { Evidence } from './versions.js';

/** One look at a folder: at some of its names, or at all of them. */
export interface Look {
  readonly folder: Folder;
  /** Why these names are looked at, if not all are. */
  readonly hints?: ReadonlyMap<string, Hint>;
  /** Look into every subfolder too. */
  readonly deep: boolean;
  /** The first name that could not be read. */
  failure?: { name: string; error: unknown };
}

/** What the comparer needs to know of the round that it works in, and what it leaves for later in that round. */
export interface Round {
  /** Someone waits for the result, so no writer is waited for. */
  readonly urgent: boolean;
  /** What the filters no longer want was unwatched by the user, and so is not deleted. */
  readonly unwatching: boolean;
  /** The number of the latest listing, with which every entry that is seen gets marked. */
  readonly listing: number;
  plan(folder: Folder, deep: boolean): void;
  /** A file with several names has changed, and only this one had a sign. */
  noteHardLink(entry: Entry, written: boolean): void;
}

/** Compares what a look saw with the tree, name by name. The difference is the change. */
export class Comparer {
  readonly #parts: Parts;
  readonly #editor: Editor;
  readonly #round: Round;

  constructor(parts: Parts, editor: Editor, round: Round) {
    this.#parts = parts;
    this.#editor = editor;
    this.#round = round;
  }

  /** `seenAt` is the time of day before the sightings were made. */
  async compare(look: Look, sightings: Sighting[], seenAt: number): Promise<void> {
    const { tree, scope, versions, coverage } = this.#parts;
    const { folder } = look;
    const wanted: Sighting[] = [];
    const verdicts: Verdict[] = [];
    for (let sighting of sightings) {
      if (this.#isFollowed(folder, sighting)) sighting = await this.#parts.links.follow(folder, sighting);
      else if (!sighting.error) this.#parts.links.release(folder, sighting.name);

      const { name, kind } = sighting;
      const entry = tree.entries.find(folder.entry, name);
      if (entry !== NO_ENTRY) tree.entries.mark(entry, this.#round.listing);
      if (sighting.error) {
        this.#noteFailure(look, sighting, entry);
        continue;
      }
      const verdict = kind ? scope.verdict(folder, name, kind) : Verdict.skip;
      if (this.#waits(look, sighting, entry, verdict)) continue;
      if (entry !== NO_ENTRY && (verdict === Verdict.skip || kind !== tree.entries.kind(entry))) {
        await this.#editor.remove(folder, entry, this.#exitOf(look, sighting, verdict));
      }
      if (verdict === Verdict.skip) continue;
      wanted.push(sighting);
      verdicts.push(verdict);
    }
    const reading = versions.gather(folder, wanted, seenAt, coverage.isSigned(folder));
    const evidence = reading && (await reading);
    wanted.forEach((sighting, index) => {
      this.#accept(look, sighting, verdicts[index] as Verdict, evidence);
    });
  }

  /** Removes an entry that a listing did not find. */
  async removeUnlisted(folder: Folder, entry: Entry): Promise<void> {
    const { tree, hints, coverage } = this.#parts;
    const name = tree.entries.name(entry);
    await this.#editor.remove(folder, entry, 'vanished');
    if (!coverage.polled.has(folder) || this.#round.urgent) return;
    // It may be in the middle of a save, and no sign will say that it is back.
    hints.postpone(folder, name, new Hint(), performance.now() + HOLD_MS / 2);
  }

  #accept(look: Look, sighting: Sighting, verdict: Verdict, evidence: Evidence | undefined): void {
    const { tree } = this.#parts;
    const { folder } = look;
    const { name, kind = 'other' } = sighting;
    const hint = look.hints?.get(name);
    const written = hint?.written ?? false;
    let entry = tree.entries.find(folder.entry, name);
    let isAnother = true;
    let changed = true;
    if (entry === NO_ENTRY) {
      entry = this.#editor.insert(folder, sighting, kind, verdict, evidence);
      tree.entries.mark(entry, this.#round.listing);
    } else {
      isAnother = tree.entries.inode(entry) !== sighting.inode;
      if (verdict === Verdict.hide) this.#editor.hide(folder, entry, this.#exitOf(look, sighting, verdict));
      else if (!tree.entries.isShown(entry)) this.#editor.show(folder, entry, sighting, verdict);
      changed = this.#editor.update(folder, entry, sighting, written, evidence);
    }
    if (sighting.target && verdict !== Verdict.hide) this.#parts.coverage.noteRemote(sighting.target);

    const inner = kind === 'directory' ? tree.folderOf(entry) : undefined;
    if (inner) this.#enter(look, inner, sighting, isAnother || Boolean(hint?.replaced));
    else if (changed && hint && (sighting.stamp?.links ?? 1) > 1) this.#round.noteHardLink(entry, written);
  }

  #enter({ folder, deep, hints }: Look, inner: Folder, { name, target }: Sighting, mayBeAnother: boolean): void {
    const real = target ?? (folder.real === folder.path ? inner.path : childPath(folder.real, name));
    if (deep || mayBeAnother || real !== inner.real) this.#round.plan(inner, true);
    else if (hints?.get(name)?.touched) this.#round.plan(inner, false);
    inner.real = real;
  }

  #isFollowed(folder: Folder, { name, kind }: Sighting): boolean {
    return kind === 'symlink' && ((this.#parts.followSymlinks && folder.isListed) || Boolean(folder.ways?.has(name)));
  }

  /** Whether to leave a name to a later look, because a writer seems to be in the middle of a save. */
  #waits({ folder, hints: reasons }: Look, sighting: Sighting, entry: Entry, verdict: Verdict): boolean {
    const { tree, hints, scope, coverage } = this.#parts;
    const { name, kind, stamp } = sighting;
    if (this.#round.urgent || kind === 'directory') return false;
    const hint = reasons?.get(name);
    if (hint) {
      // Without its .gitignore, even for a moment, a tree would report all that it ignores.
      const isMissingRules = !kind && name === GITIGNORE && scope.usesGitignore;
      if (!(isMissingRules || hint.awaitsWriter(sighting)) || hint.due >= hint.deadline) return false;
      hints.postpone(folder, name, hint, hint.deadline);
      return true;
    }
    if (verdict !== Verdict.report || tree.folderOf(entry)) return false;
    if (hints.has(folder, name)) return true;
    const wasTruncated = stamp?.size === 0 && entry !== NO_ENTRY && Boolean(tree.entries.stamp(entry)?.size);
    if (!wasTruncated || !coverage.polled.has(folder)) return false;
    const later = new Hint();
    hints.postpone(folder, name, later, later.deadline);
    return true;
  }

  #exitOf({ hints }: Look, { name, kind }: Sighting, verdict: Verdict): Exit {
    if (this.#round.unwatching && kind && verdict <= Verdict.hide) return 'unwatched';
    return hints?.get(name)?.unlinked ? 'unlinked' : 'vanished';
  }

  #noteFailure(look: Look, { name, error }: Sighting, entry: Entry): void {
    const { tree, scope } = this.#parts;
    const kind = entry === NO_ENTRY ? 'directory' : tree.entries.kind(entry);
    if (scope.verdict(look.folder, name, kind) !== Verdict.skip) look.failure ??= { name, error };
  }
}
