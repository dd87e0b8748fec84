/** LIBSVM's command lines: one-letter flags with their values, then file names. Flags such as `-w1 5` fit no library. */
import { describe, WidemarginError } from '../../core/errors.js';
import { integerBetween, type Rule } from '../../core/options.js';

/** Reads the words that follow a flag. */
export interface FlagReader {
  /** The flag as it was typed. */
  readonly flag: string;
  text(): string;
  number(rule: Rule<number>): number;
  /** One of `choices`, by its number. */
  choice<T>(choices: readonly T[]): T;
}

/** What each letter does. `w` alone may be followed by more characters. */
export type Flags = Readonly<Record<string, (read: FlagReader) => unknown>>;

export function usageError(problem: string): WidemarginError {
  return new WidemarginError('INVALID_OPTION', `${problem} Add --help for usage.`);
}

/** Acts on the flags, and returns the file names. `files` names those; one in square brackets may be left out. */
export function readArguments(args: readonly string[], flags: Flags, files: string): string[] {
  const rest = [...args];
  while (/^-./.test(rest[0] ?? '')) {
    const [flag] = rest.splice(0, 1);
    const letter = flag.startsWith('-w') ? 'w' : flag.slice(1);
    if (!Object.hasOwn(flags, letter)) throw usageError(`Unknown option ${describe(flag)}.`);
    flags[letter](flagReader(flag, rest));
  }
  const names = files.split(' ');
  const required = names.filter((name) => !name.startsWith('['));
  if (rest.length < required.length || rest.length > names.length) {
    throw usageError(`The options must be followed by ${files}, but got ${rest.map(describe).join(' ') || 'nothing'}.`);
  }
  return rest;
}

function flagReader(flag: string, rest: string[]): FlagReader {
  const text = (): string => {
    const word = rest.shift();
    if (word === undefined) throw usageError(`Option ${flag} needs a value.`);
    return word;
  };
  const number = (rule: Rule<number>): number => {
    const word = text();
    return rule(word.trim() === '' || Number.isNaN(Number(word)) ? word : Number(word), flag);
  };
  return { flag, text, number, choice: (choices) => choices[number(integerBetween(0, choices.length - 1))] };
}
