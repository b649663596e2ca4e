import { closeSync, constants, existsSync, openSync, readlinkSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { pathFromLatin1, systemPath } from '../../common/paths.js';
import { Refusal } from '../../files/failures.js';
import { Volume } from '../../files/volume.js';

/** Opens a folder without needing the right to read it. */
const O_PATH = 0o10000000;
const CAN_PIN = process.platform === 'linux' && existsSync('/proc/self/fd');

/** A folder that was reached through no link. Below `path`, that stays so whatever is renamed meanwhile. */
export interface Pin {
  readonly path: string;
  release(): unknown;
}

/**
 * Whoever can drop files can also swap a folder for a link, between our check and our rename. So on Linux we open the
 * folder, ask the kernel where it is, and then work through the descriptor. Elsewhere there is only the check.
 */
export async function pin(folder: string, mayHang: boolean): Promise<Pin> {
  if (!CAN_PIN) {
    if ((await Volume.disk.realPath(folder)) !== folder) throw isLink(folder);
    return { path: folder, release() {} };
  }
  const flags = O_PATH | constants.O_DIRECTORY;
  const handle: FileHandle | undefined = mayHang ? await open(systemPath(folder), flags) : undefined;
  const descriptor = handle?.fd ?? openSync(systemPath(folder), flags);
  const pinned = {
    path: `/proc/self/fd/${descriptor}`,
    release: () => handle?.close().catch(() => {}) ?? closeSync(descriptor),
  };
  if (pathFromLatin1(readlinkSync(pinned.path, 'latin1')) === folder) return pinned;
  pinned.release();
  throw isLink(folder);
}

export function isLink(folder: string): Refusal {
  return new Refusal('UNSAFE_PATH', `${folder} is a link, or lies behind one, and links are never followed`);
}
