/** The search methods. Each yields the points that it wants scored, as many at once as it can, and is sent their scores. */
import { WidemarginError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import { type Axis, combinations, octaves, type Point, positionIn, valueAt } from './space.js';
import { ANNEALING_PLACES, coupledAnnealing, nelderMead, type Place, patternSearch, type Walk } from './walks.js';

export const METHOD_NAMES = ['grid', 'random', 'nelder-mead', 'pattern', 'annealing'] as const;
export type MethodName = (typeof METHOD_NAMES)[number];

export interface MethodSettings {
  readonly method: MethodName;
  readonly refine?: boolean;
  readonly start?: Point;
  readonly maxTrials?: number;
  readonly seed: number;
}

/** A long batch is made as it is read, so that the event loop can run meanwhile. */
type Proposals = Generator<Iterable<Point>, void, number[]>;

export interface SearchMethod {
  readonly proposals: Proposals;
  /** About how many trials it takes, if that is more than its first batch. */
  readonly expected: number;
}

type RangeAxis = Required<Axis>;

const MOST_POINTS = 100_000;
const DEFAULT_DRAWS = 60;
/** After this many draws in a row that bring nothing new, the space is taken to be used up. */
const MOST_REPEATS = 1000;
const SEARCH_STREAM = 0x73656172;
/** A refined grid cuts a step in four, and covers the half step on each side of the winner. */
const REFINEMENT = [-0.5, -0.25, 0, 0.25, 0.5];

export function chooseMethod(axes: readonly Axis[], settings: MethodSettings): SearchMethod {
  const { method, refine, start = {}, maxTrials } = settings;
  const random = new Random(settings.seed, SEARCH_STREAM);
  const ranges = axes.filter((axis): axis is RangeAxis => axis.range !== undefined);
  if (method === 'grid') {
    const expected = countPoints(axes) + (refine ? countPoints(ranges.map(() => ({ values: REFINEMENT }))) - 1 : 0);
    return { proposals: grid(axes, refine), expected };
  }
  if (method === 'random') {
    const points = draw(axes, Math.min(maxTrials ?? DEFAULT_DRAWS, MOST_POINTS), random);
    return { proposals: inOneBatch(points), expected: 0 };
  }
  if (ranges.length === 0) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `The ${method} search moves along numbers, but the space has no range of them. Add one, or search a grid.`,
    );
  }

  // A first step is a factor of 4, or a quarter of the range if that is less.
  const widths = ranges.map(({ range }) => Math.max(4, range.log ? octaves(range) / 2 : 0));
  const first = ranges.map(
    ({ name, range }, k) => widths[k] * (name in start ? positionIn(range, start[name] as number) : 0.5),
  );
  const [walk, places] = {
    'nelder-mead': [() => nelderMead(widths, first), 20 * ranges.length] as const,
    pattern: [() => patternSearch(widths, first), 12 * ranges.length] as const,
    annealing: [() => coupledAnnealing(widths, random), ANNEALING_PLACES] as const,
  }[method];
  const choices = axes.filter((axis) => !axis.range);
  const pointAt = (place: Place, choice: Point): Point => {
    const values = ranges.map(({ name, range }, k) => [name, valueAt(range, place[k] / widths[k])]);
    return { ...choice, ...Object.fromEntries(values) };
  };
  const expected = places * countPoints(choices);
  return { proposals: inStep([...combinations(choices)], walk, pointAt), expected };
}

function countPoints(axes: readonly Pick<Axis, 'values'>[]): number {
  const count = axes.reduce((product, { values }) => product * values.length, 1);
  if (count <= MOST_POINTS) return count;
  throw new WidemarginError(
    'INVALID_OPTION',
    `The space has ${count} combinations, but a grid takes at most ${MOST_POINTS}. Use fewer values, or a random search.`,
  );
}

function* inOneBatch(points: Iterable<Point>): Proposals {
  yield points;
}

function* grid(axes: readonly Axis[], refine = false): Proposals {
  const scores = yield combinations(axes);
  if (!refine) return;
  const winner = scores.reduce((best, score, k) => (score > scores[best] ? k : best), 0);
  yield combinations(
    axes.map((axis, k) => {
      const place = Math.floor(winner / countPoints(axes.slice(k + 1))) % axis.values.length;
      return { name: axis.name, values: around(axis, axis.values[place]) };
    }),
  );
}

function around({ range, values }: Axis, winner: unknown): unknown[] {
  if (!range) return [winner];
  const shares = (values as number[]).map((value) => positionIn(range, value)).sort((a, b) => a - b);
  const at = shares.indexOf(positionIn(range, winner as number));
  return REFINEMENT.map((part) => {
    const neighbour = shares[at + Math.sign(part)] ?? shares[at];
    return neighbour === shares[at] ? winner : valueAt(range, shares[at] + Math.abs(part) * (neighbour - shares[at]));
  });
}

/** Draws no point twice, so a space of few points gives fewer. */
function* draw(axes: readonly Axis[], count: number, random: Random): Generator<Point> {
  const seen = new Set<string>();
  for (let misses = 0; seen.size < count && misses < MOST_REPEATS; ) {
    const drawn = axes.map(({ range, isList, values }) =>
      range && !isList ? valueAt(range, random.fraction()) : random.below(values.length),
    );
    misses = seen.has(drawn.join()) ? misses + 1 : 0;
    const entries = axes.map(({ name, isList, values }, k) => [name, isList ? values[drawn[k]] : drawn[k]]);
    seen.add(drawn.join());
    if (misses === 0) yield Object.fromEntries(entries);
  }
}

/** One walk for each choice of the options that are no numbers. They advance together, so a time limit is fair to all. */
function* inStep(choices: Point[], begin: () => Walk, pointAt: (place: Place, choice: Point) => Point): Proposals {
  let walks = choices.map((choice) => ({ choice, walk: begin(), scores: [] as number[] }));
  while (walks.length > 0) {
    const asking = walks.flatMap(({ choice, walk, scores }) => {
      const step = walk.next(scores);
      return step.done ? [] : [{ choice, walk, points: step.value.map((place) => pointAt(place, choice)) }];
    });
    const scores = asking.length > 0 ? yield asking.flatMap(({ points }) => points) : [];
    walks = asking.map(({ choice, walk, points }) => ({ choice, walk, scores: scores.splice(0, points.length) }));
  }
}
