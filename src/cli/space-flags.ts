/** In `tune`, the flag of an estimator's option also takes values to search: `1,10,100`, `0.01:100` or `0.01:100:9`. */
import { InvalidArgumentError } from 'commander';
import type { Space } from '../selection/search/space.js';
import type { Flag, FlagGroups } from './flags.js';

class Searched {
  constructor(readonly values: Space[string]) {}
}

export function searchable(groups: FlagGroups): FlagGroups {
  const widen = (flag: Flag): Flag =>
    flag.within || flag.name === 'timeLimitSeconds' ? flag : { ...flag, parse: (text) => parse(text, flag) };
  return Object.fromEntries(Object.entries(groups).map(([heading, flags]) => [heading, flags.map(widen)]));
}

function parse(text: string, { parse: parseOne = String }: Flag): unknown {
  if (text.includes(':')) return new Searched(parseRange(text));
  if (!text.includes(',')) return parseOne(text);
  const values = text.split(',').map((part) => parseOne(part));
  // Quantile levels and class weights have commas of their own.
  return typeof values[0] === 'object' ? parseOne(text) : new Searched(values);
}

function parseRange(text: string): Space[string] {
  const parts = text.split(':').map((part) => (part.trim() === '' ? Number.NaN : Number(part)));
  if (parts.length > 3 || !parts.every(Number.isFinite)) {
    throw new InvalidArgumentError('Give a range as MIN:MAX or MIN:MAX:STEPS, such as 0.01:100:5.');
  }
  const [min, max, steps] = parts;
  return steps === undefined ? { min, max } : { min, max, steps };
}

/** Parts the options that were given one value from those that were given several. */
export function splitSpace(options: Record<string, unknown>): { fixed: Record<string, unknown>; space?: Space } {
  const entries = Object.entries(options);
  const space = entries.flatMap(([name, value]) => (value instanceof Searched ? [[name, value.values]] : []));
  const fixed = Object.fromEntries(entries.filter(([, value]) => !(value instanceof Searched)));
  return space.length > 0 ? { fixed, space: Object.fromEntries(space) } : { fixed };
}
