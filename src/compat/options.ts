import type { Stats } from 'node:fs';
import { check, oneOf, wholeNumber } from '../common/options.js';
import type { WatchOptions } from '../watch/options.js';

export type MatchFunction = (path: string, stats?: Stats) => unknown;
export interface MatcherObject {
  path: string;
  recursive?: boolean;
}
export type Matcher = string | RegExp | MatchFunction | MatcherObject;

export interface AWF {
  stabilityThreshold: number;
  pollInterval: number;
}

const BACKENDS = ['auto', 'native', 'native-recursive', 'polling'] as const;

/** The options of chokidar 4 to 6. As there, unknown ones are ignored. */
export interface ChokidarOptions {
  ignored?: Matcher | Matcher[];
  ignoreInitial?: boolean;
  followSymlinks?: boolean;
  cwd?: string;
  depth?: number;
  backend?: (typeof BACKENDS)[number];
  pollingInterval?: number;
  pollingBinaryInterval?: number;
  /** The older spelling of `backend: 'polling'`. */
  usePolling?: boolean;
  /** The older spelling of `pollingInterval`. */
  interval?: number;
  /** The older spelling of `pollingBinaryInterval`. */
  binaryInterval?: number;
  atomic?: boolean | number;
  awaitWriteFinish?: boolean | Partial<AWF>;
  alwaysStat?: boolean;
  ignorePermissionErrors?: boolean;
  persistent?: boolean;
}

type MayBeAbsent = 'cwd' | 'depth' | 'alwaysStat';

export type FSWInstanceOptions = Required<Omit<ChokidarOptions, MayBeAbsent | 'ignored' | 'awaitWriteFinish'>> &
  Pick<ChokidarOptions, MayBeAbsent> & { ignored: Matcher[]; awaitWriteFinish: false | AWF };

/** Fills in the defaults, and lets the environment overrule. */
export function resolveOptions(given: ChokidarOptions, environment: NodeJS.ProcessEnv): FSWInstanceOptions {
  const { backend: asked = 'auto', awaitWriteFinish } = given;
  check('The option "backend"', asked, oneOf(...BACKENDS));
  check('The option "depth"', given.depth ?? 0, wholeNumber(0));
  const forced = environment.CHOKIDAR_USEPOLLING;
  const usePolling =
    forced === undefined ? asked === 'polling' || Boolean(given.usePolling) : !/^(|0|false)$/i.test(forced);
  const interval =
    Number.parseInt(environment.CHOKIDAR_INTERVAL ?? '', 10) || (given.pollingInterval ?? given.interval ?? 100);
  const binaryInterval = given.pollingBinaryInterval ?? given.binaryInterval ?? 300;
  const { stabilityThreshold = 2000, pollInterval = 100 } = Object(awaitWriteFinish) as Partial<AWF>;
  return Object.freeze({
    ...given,
    ignored: [given.ignored ?? []].flat(),
    ignoreInitial: given.ignoreInitial ?? false,
    followSymlinks: given.followSymlinks ?? true,
    backend: usePolling ? 'polling' : asked === 'polling' ? 'auto' : asked,
    usePolling,
    interval,
    pollingInterval: interval,
    binaryInterval,
    pollingBinaryInterval: binaryInterval,
    atomic: given.atomic ?? !usePolling,
    awaitWriteFinish: awaitWriteFinish ? { stabilityThreshold, pollInterval } : false,
    ignorePermissionErrors: given.ignorePermissionErrors ?? false,
    persistent: given.persistent ?? true,
  });
}

/** Folders are polled, not files, so the shorter of the two intervals serves for all. */
export function watchOptionsOf(options: FSWInstanceOptions): WatchOptions {
  const { ignoreInitial, followSymlinks, depth, usePolling, pollingInterval, pollingBinaryInterval } = options;
  const polling = {
    backend: 'poll',
    pollInterval: Math.max(1, Math.min(pollingInterval, pollingBinaryInterval)),
  } as const;
  return {
    initial: !ignoreInitial,
    followSymlinks: Boolean(followSymlinks),
    depth: depth ?? undefined,
    ...(usePolling && polling),
  };
}
