export type Unicode = 'utf-8' | 'utf-16le' | 'utf-16be';

/**
 * The encoding that a text's first bytes show, and the length of its byte-order mark. UTF-16 with no mark shows in
 * its zero bytes, of which other text has none.
 */
export function sniffEncoding([first, second, third, fourth]: Uint8Array): { encoding: Unicode; markLength: number } {
  if (first === 0xff && second === 0xfe) return { encoding: 'utf-16le', markLength: 2 };
  if (first === 0xfe && second === 0xff) return { encoding: 'utf-16be', markLength: 2 };
  if (first && second === 0 && third && fourth === 0) return { encoding: 'utf-16le', markLength: 0 };
  if (first === 0 && second && third === 0 && fourth) return { encoding: 'utf-16be', markLength: 0 };
  return { encoding: 'utf-8', markLength: first === 0xef && second === 0xbb && third === 0xbf ? 3 : 0 };
}

/** Decodes text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(sniffEncoding(bytes).encoding).decode(bytes);
}

/** The same, for a stream. */
export async function* decodeChunks(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(sniffEncoding(chunk).encoding);
    yield decoder.decode(chunk, { stream: true });
  }
  if (decoder) yield decoder.decode();
}

/** `count(1200, 'file')` is `1,200 files`. */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${String(amount).replace(/\B(?=(\d{3})+$)/g, ',')} ${amount === 1 ? noun : plural}`;
}

/** The text as a part of a regular expression. */
export function literally(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** A time for people, in its largest unit: `8 s`, `3 min`. */
export function roughly(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (milliseconds < 1000) return `${Math.ceil(milliseconds)} ms`;
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
