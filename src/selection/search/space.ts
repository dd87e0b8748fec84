/** The values that a search may give to options. */

import { describe, WidemarginError } from '../../core/errors.js';
import {
  finiteNumber,
  flag,
  integerBetween,
  invalidOption,
  isRecord,
  nested,
  optional,
  type Rule,
} from '../../core/options.js';
import { isList } from '../../data/arrays.js';
import { type AnyEstimator, withOptions } from '../../fit/estimator.js';

/** The numbers from `min` to `max`. */
export interface Range {
  readonly min: number;
  readonly max: number;
  /** Whether values are spread evenly in their logarithm. Default: true if `min` is above 0. */
  readonly log?: boolean;
  /** How many values a grid takes. Default: about one for each factor of 4, and at least 5. */
  readonly steps?: number;
  /** Whether values are rounded to integers. Default: true if the option takes nothing else. */
  readonly integer?: boolean;
}

export type Space = Readonly<Record<string, readonly unknown[] | Range>>;

/** A value for each option of a space. */
export type Point = Readonly<Record<string, unknown>>;

/** One option of a space. */
export interface Axis {
  readonly name: string;
  /** What a grid tries. */
  readonly values: readonly unknown[];
  /** Whether the values were listed. */
  readonly isList: boolean;
  /** Where they are numbers, and there are others between them. */
  readonly range?: Required<Range>;
}

const MOST_STEPS = 10_000;
const FEWEST_STEPS = 5;
/** Values with no more digits than are printed can be typed back in. */
const DIGITS = 6;
const MOST_PROBES = 1000;

const rangeRule = nested<Range>({
  min: finiteNumber,
  max: finiteNumber,
  log: optional(flag),
  steps: optional(integerBetween(2, MOST_STEPS)),
  integer: optional(flag),
});

function readRange(given: unknown, name: string): Range {
  const range = rangeRule(given, name);
  const { min, max, log, integer } = range;
  if (max <= min) throw invalidOption(`${name}.max`, `above its min, ${min}`, max);
  if (log && min <= 0) throw invalidOption(`${name}.min`, 'above 0 with log: true', min);
  if (integer && !hasWholeEnds(range))
    throw invalidOption(`${name}.integer`, 'false unless min and max are integers', true);
  return range;
}

export const spaceRule: Rule<Space> = (value, name) => {
  if (!isRecord(value)) throw invalidOption(name, 'an object such as { C: [1, 10] }', value);
  const entries = Object.entries(value).map(([option, given]) => {
    const path = `${name}.${option}`;
    if (isRecord(given)) return [option, readRange(given, path)];
    if (isList(given) && given.length > 0) return [option, [...new Set(Array.from(given))]];
    throw invalidOption(path, 'a list of at least one value, or { min, max }', given);
  });
  if (entries.length > 0) return Object.fromEntries(entries);
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option ${name} is empty. Name the options to search, as in { C: [1, 10] }, or leave it out for the default.`,
  );
};

/** The estimator with these options, or the reason that there is none. */
export function candidateAt(estimator: AnyEstimator, point: Point): AnyEstimator | WidemarginError {
  try {
    return withOptions(estimator, point);
  } catch (error) {
    if (error instanceof WidemarginError) return error;
    throw error;
  }
}

export function accepts(estimator: AnyEstimator, point: Point): boolean {
  return !(candidateAt(estimator, point) instanceof WidemarginError);
}

/** Every combination of the values, with the last option changing fastest. */
export function* combinations(axes: readonly Pick<Axis, 'name' | 'values'>[]): Generator<Point> {
  if (axes.length === 0) return yield {};
  const [{ name, values }, ...rest] = axes;
  for (const value of values) for (const others of combinations(rest)) yield { [name]: value, ...others };
}

/** Refuses an unknown option, and a value that the estimator takes together with none of the other options' values. */
export function axesOf(space: Space, estimator: AnyEstimator): Axis[] {
  const probes = Object.entries(space).map(([name, given]) => ({
    name,
    values: isRange(given) ? [given.min, given.max] : given,
  }));
  const acceptedWith = (name: string, value: unknown): Point => {
    const alone = candidateAt(estimator, { [name]: value });
    if (!(alone instanceof WidemarginError)) return {};
    let tried = 0;
    for (const others of combinations(probes.filter((probe) => probe.name !== name))) {
      if (accepts(estimator, { ...others, [name]: value })) return others;
      if (++tried === MOST_PROBES) break;
    }
    throw alone;
  };
  return probes.map(({ name, values }) => {
    const [others] = values.map((value) => acceptedWith(name, value));
    const given = space[name];
    const span = isRange(given) ? given : spanOf(given);
    if (!span) return { name, values, isList: true };
    const integer = span.integer ?? (hasWholeEnds(span) && !accepts(estimator, { ...others, [name]: span.min + 0.5 }));
    const log = span.log ?? span.min > 0;
    const steps = span.steps ?? Math.max(FEWEST_STEPS, log ? Math.round(octaves(span) / 2) + 1 : 0);
    const range = { min: span.min, max: span.max, log, steps, integer };
    return { name, range, isList: !isRange(given), values: isRange(given) ? spread(range) : values };
  });
}

function isRange(given: Space[string]): given is Range {
  return !Array.isArray(given);
}

function hasWholeEnds({ min, max }: Range): boolean {
  return Number.isInteger(min) && Number.isInteger(max);
}

function spanOf(values: readonly unknown[]): Range | undefined {
  if (values.length < 2 || !values.every(Number.isFinite)) return undefined;
  const ascending = (values as number[]).toSorted((a, b) => a - b);
  return { min: ascending[0], max: ascending[ascending.length - 1] };
}

function spread(range: Required<Range>): number[] {
  return [...new Set(Array.from({ length: range.steps }, (_, step) => valueAt(range, step / (range.steps - 1))))];
}

export function octaves({ min, max }: Range): number {
  return Math.log2(max) - Math.log2(min);
}

/** The value at this share of the way from `min` to `max`. */
export function valueAt(range: Required<Range>, share: number): number {
  const { min, max, log, integer } = range;
  if (share <= 0 || share >= 1) return share <= 0 ? min : max;
  const value = log ? 2 ** (Math.log2(min) + share * octaves(range)) : min * (1 - share) + max * share;
  return Math.min(Math.max(integer ? Math.round(value) : Number(value.toPrecision(DIGITS)), min), max);
}

/** Undoes `valueAt`. */
export function positionIn(range: Required<Range>, value: number): number {
  const { min, max, log } = range;
  return log ? octaves({ min, max: value }) / octaves(range) : (value - min) / (max - min);
}

/** Checks where a local search is to begin. */
export function checkStart(start: Point, axes: readonly Axis[]): void {
  for (const [name, value] of Object.entries(start)) {
    const range = axes.find((axis) => axis.name === name)?.range;
    if (!range) {
      throw new WidemarginError(
        'INVALID_OPTION',
        `Option start names ${describe(name)}, which the space has no range of.`,
      );
    }
    if (typeof value === 'number' && value >= range.min && value <= range.max) continue;
    throw invalidOption(`start.${name}`, `a number from ${range.min} to ${range.max}`, value);
  }
}
