/** What a fold's model says about the rows that it was not fitted on. */
import { inChunks } from '../core/chunks.js';
import type { Label } from '../data/labels.js';
import * as sliced from '../data/sliced.js';
import type { Task } from '../core/task.js';
import { multiclassRule } from '../model/multiclass.js';
import { probabilityRule } from '../model/probabilities.js';
import type { ClassifierHead, Head, Report } from '../model/state.js';

type Ending = Pick<Report, 'converged' | 'iterations' | 'warnings'>;

/** For the test rows of one fold, laid out as the model's methods of the same names give them. */
export interface HeldOut extends Ending {
  readonly predictions: Label[] | Float64Array;
  readonly decisionValues: Float64Array;
  readonly probabilities?: Float64Array;
  readonly classes?: readonly Label[];
}

/** `values` is rows x machines. */
export function* readHeldOut(
  head: Head,
  values: Float64Array,
  { converged, iterations, warnings }: Ending,
): Task<HeldOut> {
  const ending = { converged, iterations, warnings };
  if (head.task === 'classification') return { ...(yield* readClasses(head, values)), ...ending };
  const predictions = head.task === 'regression' ? values : yield* sliced.map(values, (value) => (value > 0 ? 1 : -1));
  return { predictions, decisionValues: values, ...ending };
}

function* readClasses(head: ClassifierHead, values: Float64Array): Task<Omit<HeldOut, keyof Ending>> {
  const { classes } = head;
  const { machineCount, winner, writeScores } = multiclassRule(head.multiclass, classes.length);
  const writeProbabilities = head.link && probabilityRule(head);
  const [rows, width] = [values.length / machineCount, classes.length];
  const predictions = new Array<Label>(rows);
  const decisionValues = writeScores ? new Float64Array(rows * width) : values;
  const probabilities = writeProbabilities && new Float64Array(rows * width);
  yield* inChunks(rows, (writeProbabilities ? 1000 : 16) * machineCount, (from, to) => {
    for (let row = from; row < to; row++) {
      const [start, own] = [row * machineCount, row * width];
      predictions[row] = classes[winner(values, start)];
      writeScores?.(values, start, decisionValues.subarray(own, own + width));
      if (probabilities) {
        writeProbabilities(values.subarray(start, start + machineCount), probabilities.subarray(own, own + width));
      }
    }
  });
  return { predictions, decisionValues, probabilities, classes };
}
