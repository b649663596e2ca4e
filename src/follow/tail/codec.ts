import { WatchkeepError } from '../../common/errors.js';
import { sniffEncoding, type Unicode } from '../../common/text.js';

/** How a log's bytes become text. */
export interface Codec {
  readonly name: string;
  /** The bytes of a line feed. Its length is that of the encoding's unit. */
  readonly newline: Buffer;
  decode(bytes: Buffer): string;
}

const UNICODE: Record<Unicode, Codec> = {
  'utf-8': { name: 'utf-8', newline: Buffer.of(10), decode: (bytes) => bytes.toString() },
  'utf-16le': { name: 'utf-16le', newline: Buffer.of(10, 0), decode: (bytes) => bytes.toString('utf16le') },
  'utf-16be': {
    name: 'utf-16be',
    newline: Buffer.of(0, 10),
    decode: (bytes) =>
      Buffer.from(bytes.subarray(0, bytes.length & ~1))
        .swap16()
        .toString('utf16le'),
  },
};

export async function codecNamed(name: string): Promise<Codec> {
  const plain = name
    .toLowerCase()
    .replace(/^utf-?/, 'utf-')
    .replace(/^(utf-16|ucs-?2)$/, 'utf-16le');
  if (Object.hasOwn(UNICODE, plain)) return UNICODE[plain as Unicode];
  // Node 20's own decoder takes windows-1252 for Latin-1.
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(name) && iconv.encode('\n', name).equals(UNICODE['utf-8'].newline)) {
    return { name, newline: UNICODE['utf-8'].newline, decode: (bytes) => iconv.decode(bytes, name) };
  }
  throw new WatchkeepError(
    'INVALID_OPTION',
    `"${name}" is not an encoding that can be read. Try utf-8, utf-16le or windows-1252.`,
  );
}

/** A byte-order mark overrules the encoding that was stated. */
export function codecFor(head: Buffer, stated: Codec | undefined): { codec: Codec; markLength: number } {
  const { encoding, markLength } = sniffEncoding(head);
  return { codec: markLength > 0 || !stated ? UNICODE[encoding] : stated, markLength };
}

/** Where the line that starts at `from` ends, its line feed included, or -1. `bytes` starts at a whole unit. */
export function endOfLine(bytes: Buffer, { newline }: Codec, from: number): number {
  let at = bytes.indexOf(newline, from);
  while (at > 0 && at % newline.length !== 0) at = bytes.indexOf(newline, at + 1);
  return at < 0 ? -1 : at + newline.length;
}

/** Where the last whole line ends, or 0. */
export function endOfLastLine(bytes: Buffer, { newline }: Codec): number {
  let at = bytes.lastIndexOf(newline);
  while (at > 0 && at % newline.length !== 0) at = bytes.lastIndexOf(newline, at - 1);
  return at < 0 ? 0 : at + newline.length;
}
