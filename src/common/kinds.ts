/** What is at a path. `other` is a FIFO, a socket or a device. */
export type Kind = 'file' | 'directory' | 'symlink' | 'other';

/** Where kinds are kept as numbers, these are the indexes. */
export const KINDS: readonly Kind[] = ['file', 'directory', 'symlink', 'other'];
export const DIRECTORY = 1;

/** The kind that the type bits of a POSIX mode name. A directory entry's `d_type` is those bits, shifted down. */
export function kindOfMode(mode: number): Kind {
  switch (mode & 0o170000) {
    case 0o100000:
      return 'file';
    case 0o040000:
      return 'directory';
    case 0o120000:
      return 'symlink';
    default:
      return 'other';
  }
}
