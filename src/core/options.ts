/** Validation of option objects: a table of rules in, a frozen and complete object out. */
import { describe, WidemarginError } from './errors.js';

/** Returns the value to keep for the option called `name`, or throws. An absent option arrives as undefined. */
export type Rule<T> = (value: unknown, name: string) => T;
export type Rules<T> = { readonly [Name in keyof T]-?: Rule<T[Name]> };

export function invalidOption(name: string, expected: string, value: unknown): WidemarginError {
  return new WidemarginError('INVALID_OPTION', `Option ${name} must be ${expected}, but got ${describe(value)}.`);
}

/** `expected` completes "must be ...". */
export function rule<T>(expected: string, accepts: (value: unknown) => boolean): Rule<T> {
  return (value, name) => {
    if (!accepts(value)) throw invalidOption(name, expected, value);
    return value as T;
  };
}

export function numberRule(expected: string, accepts: (value: number) => boolean): Rule<number> {
  return rule(expected, (value) => typeof value === 'number' && accepts(value));
}

export function integerBetween(least: number, most: number): Rule<number> {
  return numberRule(
    most === Number.MAX_SAFE_INTEGER ? `an integer of at least ${least}` : `an integer from ${least} to ${most}`,
    (value) => Number.isInteger(value) && value >= least && value <= most,
  );
}

export function oneOf<const T extends string | number>(...choices: T[]): Rule<T> {
  const listed = choices.map((choice) => (typeof choice === 'string' ? `'${choice}'` : choice)).join(', ');
  return rule(`one of ${listed}`, (value) => choices.includes(value as T));
}

export function withDefault<T>(inner: Rule<T>, fallback: NoInfer<T>): Rule<T> {
  return (value, name) => (value === undefined ? fallback : inner(value, name));
}

export function optional<T>(inner: Rule<T>): Rule<T | undefined> {
  return withDefault<T | undefined>(inner, undefined);
}

export const finiteNumber = numberRule('a finite number', Number.isFinite);
export const positiveNumber = numberRule('a finite number above 0', (value) => value > 0 && value < Infinity);
export const nonNegativeNumber = numberRule('a finite number of at least 0', (value) => value >= 0 && value < Infinity);
export const positiveInteger = integerBetween(1, Number.MAX_SAFE_INTEGER);
export const flag = rule<boolean>('true or false', (value) => typeof value === 'boolean');
export const abortSignal = rule<AbortSignal>(
  'an AbortSignal',
  (value) => isRecord(value) && typeof value.aborted === 'boolean' && typeof value.addEventListener === 'function',
);

export function callback<T>(): Rule<T> {
  return rule('a function', (value) => typeof value === 'function');
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** An option that is itself an object of options. */
export function nested<T>(rules: Rules<T>): Rule<Readonly<T>> {
  return (value, name) => parseOptions(name, value, rules, `${name}.`);
}

/** Checks `given` against `rules`. `owner` names whatever takes the options, for messages. */
export function parseOptions<T>(owner: string, given: unknown, rules: Rules<T>, prefix = ''): Readonly<T> {
  const options = given === undefined ? {} : given;
  if (!isRecord(options)) {
    throw new WidemarginError('INVALID_OPTION', `${owner} takes an object of options, but got ${describe(given)}.`);
  }
  const known = Object.keys(rules) as (keyof T & string)[];
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(owner, name, known);
  }
  const parsed: Partial<T> = {};
  for (const name of known) {
    const value = rules[name](options[name], prefix + name);
    if (value !== undefined) parsed[name] = value;
  }
  return Object.freeze(parsed as T);
}

function unknownOption(owner: string, name: string, known: string[]): WidemarginError {
  const guess = likelyIntended(name, known);
  const listed = known.length > 0 ? `Its options are ${known.join(', ')}.` : 'It takes none here.';
  const advice = guess ? `Did you mean ${guess}?` : listed;
  return new WidemarginError('INVALID_OPTION', `${owner} has no option ${describe(name)}. ${advice}`);
}

/** Catches typing slips, and scikit-learn's spellings such as class_weight, tol and max_iter. */
function likelyIntended(name: string, known: string[]): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[_-]/g, '');
  const typed = plain(name).slice(0, 64);
  const allowedEdits = Math.min(2, Math.floor(typed.length / 3));
  return (
    known.find((candidate) => editDistance(typed, plain(candidate)) <= allowedEdits) ??
    known.find((candidate) => typed.length >= 3 && plain(candidate).startsWith(typed))
  );
}

function editDistance(from: string, to: string): number {
  let previous = Array.from({ length: to.length + 1 }, (_, j) => j);
  for (let i = 0; i < from.length; i++) {
    const current = [i + 1];
    for (let j = 0; j < to.length; j++) {
      current.push(Math.min(previous[j + 1] + 1, current[j] + 1, previous[j] + (from[i] === to[j] ? 0 : 1)));
    }
    previous = current;
  }
  return previous[to.length];
}
