import { codeOf, type ErrorCode, reasonOf, WatchkeepError } from '../../common/errors.js';
import { belowTemporary, isTemporary } from '../../common/temporary.js';
import { system } from '../../system/base.js';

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

/** Turns a file error into a `WatchkeepError`. Others, such as an abort or a stream's error, are returned unchanged. */
export function explain(doing: string, path: string, error: unknown): unknown {
  if (error instanceof Refusal) {
    return new WatchkeepError(error.code, `Cannot ${doing}: ${error.message}.`, { path, cause: error.cause });
  }
  const code = codeOf(error);
  if (code === undefined || !/^E[A-Z0-9]+$/.test(code)) return error;
  const at = placeOf(error, doing);
  return new WatchkeepError(CODES[code] ?? 'IO_ERROR', `Cannot ${doing}: ${reasonOf(error)}${at}.`, {
    path,
    cause: error,
  });
}

/** Gives `undefined` instead of failing with `ENOENT`. */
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

/** Refuses a file's path that ends in a slash. It was meant as a folder, and normalising it would drop the slash. */
export function refuseFolderName(given: unknown): void {
  if (given === '' || system.paths.split(String(given)).at(-1) !== '') return;
  throw new Refusal('INVALID_OPTION', `${given} names a folder. Give the full path that the file is to have`);
}

/** Where a call failed, if the message does not say so already. A temporary folder's name is left out. */
function placeOf(error: unknown, doing: string): string {
  const { path, dest } = error as { path?: unknown; dest?: unknown };
  const where = typeof path === 'string' && isTemporary(path) && typeof dest === 'string' ? dest : path;
  if (typeof where !== 'string' || doing.includes(where)) return '';
  const place = isTemporary(where) ? belowTemporary(where) : where;
  return place && ` at ${place}`;
}
