// Control characters, line separators, the marks that reorder text, and the bytes that are not UTF-8.
const UNPRINTABLE = /[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Makes a user's text safe to show: it cannot move the cursor, change colours or fake a line. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.charCodeAt(0);
    const isByte = code < 0x80 || (code >= 0xdc80 && code <= 0xdcff);
    const hex = isByte ? `x${(code & 0xff).toString(16).padStart(2, '0')}` : `u${code.toString(16).padStart(4, '0')}`;
    return SHORT_ESCAPES[character] ?? `\\${hex}`;
  });
}

/** Escapes the characters that JSON allows but a terminal would act on. */
export function printableJson(json: string): string {
  const toEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return json.replace(UNPRINTABLE, toEscape);
}
