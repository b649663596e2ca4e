import type { Version } from '../../files/base/volume.js';
import type { Readiness, Wait } from '../../follow/readiness/readiness.js';

/** What a look at a new or changed file has shown. One that cannot be looked at has zeros, and its turn shows why. */
export interface FileVersion {
  name: string;
  isTemporary: boolean;
  /** It is a file where only folders are claimed, so it must not keep a shared marker in the inbox. */
  isLoose?: boolean;
  size: number;
  modified: number;
  changed: number;
  /** Set if it was renamed into place. */
  placed: Version | undefined;
}

/** A file in the inbox that has not been claimed. It is known only in memory: the folder itself is the record. */
export interface Arrival {
  readonly name: string;
  readonly serial: number;
  readonly seenAt: number;
  readonly isTemporary: boolean;
  size: number;
  modified: number;
  changed: number;
  /** A serial from when it last changed. */
  changeSerial: number;
  /** `queued` for a look, `busy` during one, `postponed` until a time or a change. */
  state: 'queued' | 'busy' | 'postponed' | 'gone';
  /** Its place in the queue, which stays while it is there. */
  rank: number;
  /** The last thing that the watcher has reported of its name while it was busy. */
  meanwhile: 'changed' | 'deleted' | undefined;
  /** Only for one that has had to wait, which in a backlog few have. */
  waiting: Waiting | undefined;
  /** The file as it was when renamed into place. `false` once a rename of it can be our own. */
  placed: Version | undefined | false;
}

export interface Waiting {
  readonly readiness: Pick<Readiness, 'assess'>;
  /** When it was first found incomplete. */
  readonly since: number;
  wait: Wait;
  dueAt: number;
  /** How often in a row the disk has refused it. */
  diskFailures: number;
}

export function newArrival(version: FileVersion, serial: number, seenAt: number): Arrival {
  const { name, isTemporary, size, modified, changed, placed } = version;
  return {
    name,
    serial,
    seenAt,
    isTemporary,
    size,
    modified,
    changed,
    changeSerial: serial,
    state: 'postponed',
    rank: 0,
    meanwhile: undefined,
    waiting: undefined,
    placed,
  };
}
