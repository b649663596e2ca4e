/**
 * What the system said about a name, as bits. Signs decide when to look, and what to believe where timestamps cannot
 * tell. A burst brings tens of thousands, which is why they are numbers and not objects.
 */
export type Signs = number;

/** Believe that it changed, whatever its stamp says. */
export const WRITTEN = 1;
/** If it is a folder, it may be another folder now. */
export const REPLACED = 2;
/** What it named before was deleted, and not renamed. */
export const UNLINKED = 4;
/** Times, owner or permissions were set. */
export const TOUCHED = 8;
/** Something was renamed to or from it. */
export const MOVED = 16;
/** Something was renamed to it. */
export const ARRIVED = 256;

// What is known of its writer. The latest word counts.
/** A writer has it open, unless it is no regular file. */
export const OPEN = 32;
/** The writer is done. */
export const DONE = 64;
/** The system does not tell when a writer is done. */
export const UNTOLD = 128;
const WRITER = OPEN | DONE | UNTOLD;

/** Asks for a look, and claims nothing. */
export const PLAIN: Signs = 0;
/** Anything may have happened to the name. */
export const STIRRED: Signs = REPLACED | UNTOLD;

export function mergeSigns(earlier: Signs, later: Signs): Signs {
  return (later & WRITER ? earlier & ~WRITER : earlier) | later;
}
