/** The vote and the coupling of a one-vs-one classifier, described for a backend that applies them itself. */
import type { PairRule } from '../backend/problems/prediction.js';
import { isPairwise } from './multiclass.js';
import type { ClassifierHead } from './state.js';

/** Each is made on first use, and is absent if the classifier answers in another way. */
export type PairRules = Partial<Record<PairRule['answer'], () => PairRule>>;

export function pairRules({ classes, multiclass, calibration, libsvmOrder }: ClassifierHead): PairRules {
  if (classes.length === 2 || !isPairwise(multiclass)) return {};
  const common = { classes: classes.length, libsvmOrder: libsvmOrder && Int32Array.from(libsvmOrder) };
  const vote: PairRule = { ...common, answer: 'winner' };
  let coupling: PairRule | undefined;
  return {
    winner: multiclass === 'ovo' ? () => vote : undefined,
    probabilities: () =>
      (coupling ??= {
        ...common,
        answer: 'probabilities',
        slopes: calibration && new Float64Array(calibration.slopes),
        offsets: calibration && new Float64Array(calibration.offsets),
      }),
  };
}
