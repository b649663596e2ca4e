import { ARRIVED, DONE, MOVED, OPEN, type Signs, UNLINKED, WRITTEN } from './signs.js';

/** What just happened to a name, for those who must know when a file is complete. */
export type WriterNews = 'opened' | 'written' | 'closed' | 'deleted' | 'renamed away' | 'renamed here';

/** Only inotify tells. The other backends give no news. */
export function writerNewsOf(signs: Signs): WriterNews | undefined {
  if (signs & MOVED) return signs & ARRIVED ? 'renamed here' : 'renamed away';
  if (signs & UNLINKED) return 'deleted';
  if (signs & OPEN) return signs & WRITTEN ? 'written' : 'opened';
  return signs & DONE ? 'closed' : undefined;
}
