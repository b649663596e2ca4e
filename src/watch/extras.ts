import type { WriterNews } from './backends/writer-news.js';
import type { WatcherStatus } from './status.js';

/** What watchkeep's own code may ask of a watcher, beyond the public options. */
export interface Extras {
  /** Called before the first scan, to show its progress. */
  onScan?: (status: () => WatcherStatus) => void;
  /** Files and folders of our own, which are never reported. */
  own?: readonly string[];
  /** Told, before the change goes out, that a path now has another file or folder. `wasDeleted` if not by a rename. */
  onReplaced?: (path: string, wasDeleted: boolean) => void;
  /** Told of writers at once, before the change goes out. After `onOverflow`, some of that news is missing. */
  writers?: { onNews(path: string, news: WriterNews): void; onOverflow(): void };
  /** Leaves out more, by absolute path. */
  ignore?: (path: string) => boolean;
  /** The watcher does not keep the process alive. */
  isInBackground?: boolean;
  /** A snapshot counts a batch as unread until the listener has finished with it. */
  untilFinished?: boolean;
}
