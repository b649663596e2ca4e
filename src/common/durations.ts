const MILLISECONDS_IN: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export const DURATION = /^(?:0|(\d+(?:\.\d+)?)(ms|s|m|h|d))$/;

/** The milliseconds in a time such as `250ms` or `30d`, or `undefined` if it is none. */
export function durationOf(text: string): number | undefined {
  const [whole, amount = 0, unit = 'ms'] = DURATION.exec(text) ?? [];
  return whole === undefined ? undefined : Number(amount) * (MILLISECONDS_IN[unit] as number);
}
