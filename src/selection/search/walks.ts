/**
 * Methods that maximise a score over a box without derivatives. The box runs from 0 to `widths`, in units of a first
 * step. A walk yields the places that it wants scored, as many at once as it can, and is sent their scores. A place
 * that failed scores -Infinity. Its caller remembers scores, so asking twice costs nothing.
 */
import type { Random } from '../../core/random.js';
import { mean } from '../metrics/measures.js';

export type Place = readonly number[];
export type Walk<T = void> = Generator<Place[], T, number[]>;

interface Scored {
  readonly place: Place;
  readonly score: number;
}

function within(widths: Place, place: Place): Place {
  return place.map((value, axis) => Math.min(Math.max(value, 0), widths[axis]));
}

function* scored(places: Place[]): Walk<Scored[]> {
  const scores = yield places;
  return places.map((place, k) => ({ place, score: scores[k] }));
}

/** The first of the best. */
function bestOf(all: readonly Scored[]): Scored {
  return all.reduce((best, each) => (each.score > best.score ? each : best));
}

const LEAST_PATTERN_STEP = 1 / 8;

/** Pattern search (Steinwart and Christmann, 2008, chapter 11): move to a strictly better neighbour, or else halve the step. */
export function* patternSearch(widths: Place, start: Place): Walk {
  for (let center = start, step = 1; step >= LEAST_PATTERN_STEP; ) {
    const poll = widths.flatMap((_, axis) =>
      [-step, step].map((by) => within(widths, center.with(axis, center[axis] + by))),
    );
    const { place } = bestOf(yield* scored([center, ...poll]));
    if (place === center) step /= 2;
    center = place;
  }
}

const SCORE_TOLERANCE = 1e-5;
const LEAST_EDGE = 1 / 128;
const PLACES_PER_AXIS = 50;

/** Nelder and Mead (1965), with the usual factors 1, 2, 1/2 and 1/2. It ends when the vertices score alike. */
export function* nelderMead(widths: Place, start: Place, edge = 1, most = PLACES_PER_AXIS * widths.length): Walk {
  const corners = widths.map((width, axis) =>
    start.with(axis, start[axis] + (start[axis] + edge > width ? -edge : edge)),
  );
  let simplex = yield* scored([start, ...corners]);
  let asked = simplex.length;
  const towards = (from: Place, to: Place, share: number): Place =>
    within(
      widths,
      from.map((value, axis) => value + share * (to[axis] - value)),
    );

  while (asked < most) {
    simplex.sort((a, b) => b.score - a.score || 0);
    const [best, kept, worst] = [simplex[0], simplex.slice(0, -1), simplex[widths.length]];
    const isTiny = simplex.every(({ place }) =>
      place.every((value, axis) => Math.abs(value - best.place[axis]) < LEAST_EDGE),
    );
    if (isTiny || !(best.score - worst.score > SCORE_TOLERANCE * Math.abs(best.score))) return;
    const centroid = widths.map((_, axis) => mean(kept.map(({ place }) => place[axis])));
    function* along(share: number): Walk<Scored> {
      asked++;
      return (yield* scored([towards(centroid, worst.place, share)]))[0];
    }

    const reflected = yield* along(-1);
    let next: Scored | undefined = reflected;
    if (reflected.score > best.score) {
      next = bestOf([reflected, yield* along(-2)]);
    } else if (reflected.score <= kept[kept.length - 1].score) {
      const isOutside = reflected.score > worst.score;
      const contracted = yield* along(isOutside ? -0.5 : 0.5);
      next = (isOutside ? contracted.score >= reflected.score : contracted.score > worst.score)
        ? contracted
        : undefined;
    }
    if (next) {
      simplex = [...kept, next];
    } else {
      simplex = [best, ...(yield* scored(simplex.slice(1).map(({ place }) => towards(best.place, place, 0.5))))];
      asked += widths.length;
    }
  }
}

const CHAINS = 5;
const ROUNDS = 12;
const POLISH = { edge: 0.5, places: 35 };
/** Just under the variance of the chances when one chain has them all. */
const WANTED_VARIANCE = (0.99 * (CHAINS - 1)) / CHAINS ** 2;
export const ANNEALING_PLACES = CHAINS * (ROUNDS + 1) + POLISH.places;

function variance(values: readonly number[]): number {
  const center = mean(values);
  return mean(values.map((value) => (value - center) ** 2));
}

/**
 * Coupled simulated annealing with variance control (Xavier-de-Souza, Suykens, Vandewalle and Bollé, 2010), and then
 * Nelder-Mead from the best place, as in Karsmakers and others (2011). The chains share one chance of taking a worse
 * step, and the worst chain gets the most of it: it explores while the others descend.
 */
export function* coupledAnnealing(widths: Place, random: Random): Walk {
  let chains = yield* scored(Array.from({ length: CHAINS }, () => widths.map((width) => width * random.fraction())));
  let best = bestOf(chains);
  const finiteScores = (): number[] => chains.map(({ score }) => score).filter(Number.isFinite);
  let temperature = Math.sqrt(variance(finiteScores())) || 1;

  for (let round = 1; round <= ROUNDS; round++) {
    const least = Math.min(...finiteScores());
    const shares = chains.map(({ score }) => Math.exp(Math.min(0, least - score) / temperature));
    const chances = shares.map((share) => share / (CHAINS * mean(shares)));
    const jump = (value: number, axis: number): number => {
      const cauchy = Math.tan(Math.PI * (random.fraction() - 0.5));
      const folded = Math.abs(value / widths[axis] + (0.5 / round) * cauchy) % 2;
      return widths[axis] * Math.min(folded, 2 - folded);
    };
    const proposals = yield* scored(chains.map(({ place }) => place.map(jump)));
    best = bestOf([best, ...proposals]);
    chains = chains.map((chain, k) => {
      const isLucky = random.fraction() < chances[k] && proposals[k].score > -Infinity;
      return isLucky || proposals[k].score >= chain.score ? proposals[k] : chain;
    });
    temperature *= variance(chances) < WANTED_VARIANCE ? 0.95 : 1.05;
  }
  yield* nelderMead(widths, best.place, POLISH.edge, POLISH.places);
}
