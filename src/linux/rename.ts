import { AT_FDCWD, cString, type Libc, systemError } from './libc.js';

const RENAME_NOREPLACE = 1;
/** koffi throws past 256 calls under way, and other code may use it too. */
const MOST_UNDER_WAY = 64;

let underWay = 0;
const waiting: (() => void)[] = [];

/** `renameat2` at once, for a local disk. Returns whether it worked. */
export function triesRenameNoReplace(libc: Libc, from: string, to: string): boolean {
  return libc.renameat2(AT_FDCWD, cString(from), AT_FDCWD, cString(to), RENAME_NOREPLACE) === 0;
}

/** `renameat2` off the main thread. A file system that lacks the flag answers `EINVAL`. */
export async function renameNoReplace(libc: Libc, from: string, to: string): Promise<void> {
  if (underWay < MOST_UNDER_WAY) underWay++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    await new Promise<void>((resolve, reject) => {
      libc.renameat2Async(AT_FDCWD, cString(from), AT_FDCWD, cString(to), RENAME_NOREPLACE, (error, result) => {
        if (result === 0) resolve();
        else reject(error ?? systemError(libc, 'renameat2', from));
      });
    });
  } finally {
    const next = waiting.shift();
    if (next) next();
    else underWay--;
  }
}
