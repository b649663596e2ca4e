import { childPath } from '../common/paths.js';

/** A name for work in progress. It is a dot file that ends in `.tmp`, which watchers and hot folders know to skip. */
export function temporaryIn(folder: string): string {
  return childPath(
    folder,
    `.watchkeep-${process.pid}-${Buffer.from(crypto.getRandomValues(new Uint8Array(6))).toString('hex')}.tmp`,
  );
}

export function isTemporary(path: string): boolean {
  return ownerOfTemporary(path) !== undefined;
}

/** The id of the process that made a temporary name. */
export function ownerOfTemporary(path: string): number | undefined {
  const [, pid] = /\.watchkeep-(\d+)-[0-9a-f]{12}\.tmp/.exec(path) ?? [];
  return pid === undefined ? undefined : Number(pid);
}
