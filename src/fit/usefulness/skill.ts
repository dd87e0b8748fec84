/** A model's skill is the share of the best constant's loss that it removes: 1 at best, and 0 for that constant. */
import type { Task } from '../../core/task.js';
import { pinballScore, rSquared } from '../../inference/metrics.js';
import { multiclassRule } from '../../inference/multiclass.js';
import { type ClassifierHead, quantilesOf } from '../../inference/state.js';
import { meanOf, type Population, type Sample } from './sample.js';
import type { Trial } from './trials.js';

/**
 * A classifier that tells a rare class from a common one is of use, even if it makes more mistakes than a constant.
 * So its informedness (Youden's J), less this much, counts as skill too.
 */
const INFORMEDNESS_DISCOUNT = 0.25;

/**
 * Undefined if the sample's targets are all equal. It may be too low where it is `enough` or more, because no further
 * loss is tried then.
 */
export function* skillOf(
  { state: { head }, population, sample, values }: Trial,
  enough: number,
): Task<number | undefined> {
  const { targets, shares } = sample;
  if (targets.every((target) => target === targets[0])) return undefined;
  if (head.task === 'classification') return classifierSkill(population, sample, winnersOf(head, values));
  const quantiles = quantilesOf(head);
  if (quantiles) return yield* pinballScore(values, targets, shares, quantiles);
  const squared = rSquared(values, targets, shares);
  // A fit that rightly ignores a few wild targets removes little of the squared error, but much of the absolute error.
  return squared >= enough ? squared : Math.max(squared, yield* pinballScore(values, targets, shares, [0.5]));
}

/** The position of each row's predicted class. */
export function winnersOf({ multiclass, classes }: ClassifierHead, values: Float64Array): number[] {
  const { winner, machineCount } = multiclassRule(multiclass, classes.length);
  const winners: number[] = [];
  for (let start = 0; start < values.length; start += machineCount) winners.push(winner(values, start));
  return winners;
}

function classifierSkill({ heaviest, totals }: Population, sample: Sample, winners: readonly number[]): number {
  const { targets } = sample;
  const rest = totals[1] / (totals[0] + totals[1]);
  const lost = meanOf(sample, (row) => Number(targets[row] === heaviest && winners[row] !== heaviest));
  const gained = meanOf(sample, (row) => Number(targets[row] !== heaviest && winners[row] === targets[row]));
  return Math.max((gained - lost) / rest, gained / rest - lost / (1 - rest) - INFORMEDNESS_DISCOUNT);
}
