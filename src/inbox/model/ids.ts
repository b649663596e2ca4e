import { randomBytes } from 'node:crypto';

const RANDOM = randomBytes(6).toString('hex');
const SERIALS = 2 ** 24;
let lastSerial = 0;

/** With `count`, the first of that many in a row. */
export function nextSerial(count = 1): number {
  lastSerial += count;
  return lastSerial - count + 1;
}

/** A UUID of version 7. Ids sort by when their files were seen, so a ledger grows only at its end. */
export function idOf(seenAt: number, serial: number = nextSerial()): string {
  const time = seenAt.toString(16).padStart(12, '0');
  const count = (serial % SERIALS).toString(16).padStart(6, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${count.slice(0, 3)}-8${count.slice(3)}-${RANDOM}`;
}

export function isId(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f-]{36}$/.test(value);
}
