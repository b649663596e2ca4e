import { inspect } from 'node:util';
import { WatchkeepError } from './errors.js';
import { nearest } from './nearest.js';

/** What an option's value must be: a test, and the same in words. */
export interface Rule {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export type Rules<Options> = { readonly [Name in keyof Required<Options>]: Rule };

/** Refuses unknown and ill-typed options by name. An option that is `undefined` counts as not given. */
export function checkOptions<Options extends object>(caller: string, options: Options, rules: Rules<Options>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new WatchkeepError('INVALID_OPTION', `The options of ${caller} must be an object, but are ${show(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(caller, name, Object.keys(rules));
    if (value !== undefined) check(`The option "${name}" of ${caller}`, value, rules[name as keyof Options]);
  }
}

export function only<Options, Name extends keyof Options>(
  rules: Rules<Options>,
  names: readonly Name[],
): Rules<Pick<Options, Name>> {
  return Object.fromEntries(names.map((name) => [name, rules[name]])) as Rules<Pick<Options, Name>>;
}

export function check(subject: string, value: unknown, rule: Rule): void {
  if (rule.accepts(value)) return;
  throw new WatchkeepError('INVALID_OPTION', `${subject} must be ${rule.expected}, but it is ${show(value)}.`);
}

export function show(value: unknown): string {
  if (value instanceof URL) return value.href;
  return inspect(value, { depth: 1, breakLength: Number.POSITIVE_INFINITY, maxStringLength: 200, maxArrayLength: 10 });
}

function unknownOption(caller: string, name: string, known: string[]): WatchkeepError {
  const near = nearest(name, known);
  const guess = near ? ` Did you mean "${near}"?` : '';
  return new WatchkeepError(
    'INVALID_OPTION',
    `${caller} has no option ${JSON.stringify(name)}.${guess} Its options are ${known.join(', ')}.`,
  );
}

export function rule(expected: string, accepts: (value: unknown) => boolean): Rule {
  return { expected, accepts };
}

/** It does without `show`, whose first call takes a millisecond, since most rules are made on import. */
export function oneOf(...values: readonly (string | number | boolean)[]): Rule {
  const words = values.map((value) => (typeof value === 'string' ? `'${value}'` : value));
  return rule(words.join(' or '), (value) => values.includes(value as string));
}

export function either(...rules: Rule[]): Rule {
  return rule(rules.map(({ expected }) => expected).join(' or '), (value) => rules.some((one) => one.accepts(value)));
}

export function listOf(item: Rule): Rule {
  return rule(`an array of ${item.expected}`, (value) => Array.isArray(value) && value.every(item.accepts));
}

export function oneOrMany(item: Rule): Rule {
  return rule(`${item.expected}, or an array of them`, either(item, listOf(item)).accepts);
}

export function wholeNumber(least: number): Rule {
  return rule(
    `a whole number of ${least} or more`,
    (value) => (Number.isInteger(value) || value === Number.POSITIVE_INFINITY) && (value as number) >= least,
  );
}

/** The longest delay that Node's timers support. With a longer one, they fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export function milliseconds(least: number): Rule {
  return rule(
    `a number of milliseconds from ${least} to ${LONGEST_TIMER}`,
    (value) => typeof value === 'number' && value >= least && value <= LONGEST_TIMER,
  );
}

/** For a time that no timer has to run, and that may be months long. */
export const aPeriod: Rule = rule(
  'a number of milliseconds, 0 or more',
  (value) => typeof value === 'number' && value >= 0,
);
export const anObject: Rule = rule('an object', (value) => typeof value === 'object' && value !== null);
/** For an option that is checked elsewhere, because it may hold a secret that a message must not show. */
export const checkedApart: Rule = rule('anything', () => true);
export const aText: Rule = rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');
export const aBoolean: Rule = oneOf(true, false);
export const aFunction: Rule = rule('a function', (value) => typeof value === 'function');
export const aCommand: Rule = rule(
  "an array of strings, such as ['convert', '{}']",
  (value) =>
    Array.isArray(value) &&
    Boolean(value[0]) &&
    value.every((word) => typeof word === 'string' && !word.includes('\0')),
);
export const aSignal: Rule = rule('an AbortSignal', (value) => value instanceof AbortSignal);
export const aHash: Rule = rule("a hash that node:crypto knows, such as 'sha256'", (value) => {
  try {
    return process.getBuiltinModule('node:crypto').createHash(value as string) !== undefined;
  } catch {
    return false;
  }
});
