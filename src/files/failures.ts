import { codeOf, type ErrorCode, reasonOf, WatchkeepError } from '../common/errors.js';
import { isTemporary } from './temporary.js';

const CODES: Record<string, ErrorCode> = {
  EACCES: 'PERMISSION_DENIED',
  EDQUOT: 'NO_SPACE',
  EEXIST: 'ALREADY_EXISTS',
  EISDIR: 'NOT_A_FILE',
  ELOOP: 'LINK_LOOP',
  ENAMETOOLONG: 'PATH_TOO_LONG',
  ENOENT: 'NOT_FOUND',
  ENOSPC: 'NO_SPACE',
  ENOTDIR: 'NOT_A_DIRECTORY',
  ENOTEMPTY: 'ALREADY_EXISTS',
  EPERM: 'PERMISSION_DENIED',
  EROFS: 'PERMISSION_DENIED',
};

/** Why an operation stops. The public function adds what was being done, and to which path. */
export class Refusal extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, reason: string, cause?: unknown) {
    super(reason, cause === undefined ? undefined : { cause });
    this.code = code;
  }
}

/** Runs an operation, and turns its failure into `Cannot <doing>: <why>.` */
export async function explained<Result>(doing: string, path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw explain(doing, path, error);
  }
}

/** What is not about files, such as an abort or an error of the caller's own stream, comes back as it is. */
export function explain(doing: string, path: string, error: unknown): unknown {
  if (error instanceof Refusal) {
    return new WatchkeepError(error.code, `Cannot ${doing}: ${error.message}.`, { path, cause: error.cause });
  }
  const code = codeOf(error);
  if (code === undefined || !/^E[A-Z0-9]+$/.test(code)) return error;
  const where = (error as { path?: unknown }).path;
  const at = typeof where === 'string' && !doing.includes(where) && !isTemporary(where) ? ` at ${where}` : '';
  return new WatchkeepError(CODES[code] ?? 'IO_ERROR', `Cannot ${doing}: ${reasonOf(error)}${at}.`, {
    path,
    cause: error,
  });
}

/** Gives `undefined` in place of the error that says that there is no such name. */
export async function ifPresent<Result>(call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export function alreadyExists(path: string): Refusal {
  return new Refusal('ALREADY_EXISTS', `${path} exists already. Pass overwrite: true to replace it`);
}
