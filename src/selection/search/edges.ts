/** Finds the options whose best value may lie beyond the space that was searched. */

import { NuSVC } from '../../estimators/dual/svm.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import { mean } from '../metrics/measures.js';
import { type Axis, accepts, positionIn, type Range } from './space.js';
import type { ScoredTrial, Trial } from './trials.js';

/** A winner within this share of a range's end is on its edge, since random draws and walks seldom hit the end itself. */
const EDGE_SHARE = 0.05;
/** The least gain that counts: in points of a score that ends at 1, and otherwise as a share of the score. */
const LEAST_GAIN = 0.005;
/** A gain must also be this many standard errors of the folds' differences. */
const STANDARD_ERRORS = 1;
/** How far the advice reaches beyond the edge, as a factor: the first of these that the estimator takes. */
const WIDENINGS = [64, 4, 2, 1.25];
/** Their size says nothing of the model. */
const NO_TUNING = ['seed', 'threads'];

export interface Searched {
  readonly estimator: AnyEstimator;
  readonly axes: readonly Axis[];
  readonly trials: readonly Trial[];
  readonly best: ScoredTrial;
  /** Whether the score is a share, such as accuracy or R squared, and not in the units of y. */
  readonly endsAtOne: boolean;
  readonly isDefaultSpace: boolean;
}

/** It is silent on a plateau, where the score had stopped rising before the edge, and at an option's own bound. */
export function edgeWarnings(searched: Searched): string[] {
  const { estimator, axes, trials, best, endsAtOne, isDefaultSpace } = searched;
  if (endsAtOne && best.score > 1 - LEAST_GAIN) return [];
  return axes.flatMap(({ name, range }) => {
    if (!range || NO_TUNING.includes(name)) return [];
    const share = positionIn(range, best.options[name] as number);
    if (share > EDGE_SHARE && share < 1 - EDGE_SHARE) return [];
    const isTop = share > 0.5;
    // The default range of nu ends just short of the largest that is feasible.
    if (isTop && name === 'nu' && isDefaultSpace && estimator instanceof NuSVC) return [];
    const inner = trials.filter(
      (trial): trial is ScoredTrial =>
        !trial.error && Math.abs(positionIn(range, trial.options[name] as number) - share) > EDGE_SHARE,
    );
    if (inner.length === 0) return [];
    const rival = inner.reduce((first, trial) => (trial.score > first.score ? trial : first));
    if (!isClearlyBetter(best, rival, endsAtOne)) return [];
    const beyond = valuesBeyond(range, isTop).find((value) => accepts(estimator, { ...best.options, [name]: value }));
    if (beyond === undefined) return [];
    const [min, max] = [rival.options[name] as number, beyond].sort((a, b) => a - b);
    return [
      `The best ${name}, ${best.options[name]}, is at the ${isTop ? 'upper' : 'lower'} edge of the space, where the score ` +
        `was still rising. Search again with { min: ${min}, max: ${max} } for option ${name}, and the rest of the space as it was.`,
    ];
  });
}

function isClearlyBetter(best: ScoredTrial, rival: ScoredTrial, endsAtOne: boolean): boolean {
  const gains = best.scores.map((score, fold) => score - rival.scores[fold]);
  const center = mean(gains);
  const variance = mean(gains.map((gain) => (gain - center) ** 2)) / Math.max(gains.length - 1, 1);
  const least = LEAST_GAIN * (endsAtOne ? 1 : Math.abs(best.score));
  return best.score - rival.score > Math.max(least, STANDARD_ERRORS * Math.sqrt(variance));
}

/** Farthest first. A range that ends at zero from above has nothing beyond it. */
function valuesBeyond({ min, max, integer }: Required<Range>, isTop: boolean): number[] {
  const end = isTop ? max : min;
  const grows = isTop === end > 0;
  const values = WIDENINGS.slice(integer ? 2 : 0).map((factor) => (grows ? end * factor : end / factor));
  if (isTop && max === 0) values.unshift(-min);
  return values
    .map((value) => (integer ? Math.round(value) : Number(value.toPrecision(3))))
    .filter((value) => (isTop ? value > max : value < min));
}
