/** Each fold's model has an offset of its own, so one ROC curve of all folds must compare ranks and not values. */
import type { Label } from '../data/labels.js';
import type { CrossValidation } from '../selection/cross-validate.js';

/** Ranks say nothing in a fold that lacks a class, and so the values then stay as they are. */
export function withFoldRanks(validation: CrossValidation, y: ArrayLike<Label>): CrossValidation {
  const { rows, folds, classes, decisionValues } = validation;
  const members: number[][] = [];
  for (const [place, fold] of folds.entries()) {
    members[fold] ??= [];
    members[fold].push(place);
  }
  const hasAllClasses = (places: number[]) => new Set(places.map((place) => y[rows[place]])).size === classes.length;
  if (!members.every(hasAllClasses)) return validation;
  const width = decisionValues.length / rows.length;
  const ranks = new Float64Array(decisionValues.length);
  for (const places of members) {
    for (let column = 0; column < width; column++) {
      const order = places.map((place) => place * width + column).sort((a, b) => decisionValues[a] - decisionValues[b]);
      for (let first = 0, end = 1; end <= order.length; end++) {
        if (decisionValues[order[end]] === decisionValues[order[first]]) continue;
        // Tied values share the middle of their ranks.
        for (const at of order.slice(first, end)) ranks[at] = (first + end) / 2 / order.length;
        first = end;
      }
    }
  }
  return { ...validation, decisionValues: ranks };
}
