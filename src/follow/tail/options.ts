import { oneOf, only, type Rules, rule } from '../../common/options.js';
import { aPath, type Path } from '../../common/paths.js';
import { type WatchOptions, watchRules } from '../../watch/options.js';

export interface TailOptions extends Pick<WatchOptions, 'backend' | 'pollInterval' | 'onWarning' | 'signal'> {
  /** Where to begin, unless `state` holds a position. Default `end`. */
  from?: 'start' | 'end';
  /** A file that keeps the position, so that the next run goes on where this one stopped. */
  state?: Path;
  /** For a log that is neither UTF-8 nor UTF-16, such as `windows-1252`. */
  encoding?: string;
}

export const tailRules: Rules<TailOptions> = {
  ...only(watchRules, ['backend', 'pollInterval', 'onWarning', 'signal']),
  from: oneOf('start', 'end'),
  state: aPath,
  encoding: rule("the name of an encoding, such as 'windows-1252'", (value) => typeof value === 'string'),
};
