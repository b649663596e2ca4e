import { open } from 'node:fs/promises';
import { codeOf } from '../../common/errors.js';
import { systemPath } from '../../common/paths.js';
import { outputOf } from '../portable/output.js';
import { ACCOUNT_TIMEOUT_MS, portable } from '../portable/portable.js';
import type { AccountList, LockMode, System, Unlock } from '../system.js';
import { bsdBase, macosBase } from './base.js';

/** O_SHLOCK, O_EXLOCK and O_NONBLOCK, with which `open` takes the lock that `flock` would. */
const OPEN_LOCK = { shared: 0x10, exclusive: 0x20, noWait: 0x4 };

/** What macOS shares with the BSDs. It also serves any Unix that has no folder of its own. */
export const bsd: System = { ...portable, ...bsdBase, locks: { ...portable.locks, tryLockFolder } };

export const macos: System = { ...bsd, ...macosBase, queryAccounts };

async function tryLockFolder(folder: string, mode: LockMode): Promise<Unlock | undefined> {
  try {
    const handle = await open(systemPath(folder), OPEN_LOCK[mode] | OPEN_LOCK.noWait);
    return () => handle.close();
  } catch (error) {
    if (codeOf(error) === 'EAGAIN') return undefined;
    if (codeOf(error) === 'ENOTSUP') return async () => {};
    throw error;
  }
}

async function queryAccounts(list: AccountList, key: string | number): Promise<string> {
  const [category, idField] = list === 'passwd' ? ['user', 'uid'] : ['group', 'gid'];
  const query = ['-q', category, '-a', typeof key === 'number' ? idField : 'name', String(key)];
  const record = await outputOf('dscacheutil', query, ACCOUNT_TIMEOUT_MS);
  return `${/^name: (.*)/m.exec(record)?.[1]}::${new RegExp(`^${idField}: (.*)`, 'm').exec(record)?.[1]}`;
}
