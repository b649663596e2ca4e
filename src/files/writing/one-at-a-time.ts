import { system } from '../../system/base.js';

const latest = new Map<unknown, Promise<unknown>>();

/** Runs the calls for one path or object one after the other, so that of two saves that overlap, the later call wins. */
export async function oneAtATime<Result>(subject: unknown, work: () => Promise<Result>): Promise<Result> {
  const key = typeof subject === 'string' ? system.paths.comparable(subject) : subject;
  const call = (latest.get(key) ?? Promise.resolve()).then(work, work);
  latest.set(key, call);
  try {
    return await call;
  } finally {
    if (latest.get(key) === call) latest.delete(key);
  }
}
