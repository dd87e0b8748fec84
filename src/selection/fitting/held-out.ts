/** What a fold's model says about the rows that it was not fitted on. */
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import * as sliced from '../../data/sliced.js';
import { copyValues, type RowVisitor } from '../../inference/evaluator.js';
import { multiclassRule } from '../../inference/multiclass.js';
import { probabilityRule } from '../../inference/probabilities.js';
import { type ClassifierHead, type Head, machineCount, type Report } from '../../inference/state.js';

type Ending = Pick<Report, 'converged' | 'iterations' | 'warnings'>;

/** For the test rows of one fold, laid out as the model's methods of the same names give them. */
export interface HeldOut extends Ending {
  readonly predictions: Label[] | Float64Array;
  readonly decisionValues: Float64Array;
  readonly probabilities?: Float64Array;
  readonly classes?: readonly Label[];
}

/** Shows a visitor the machine values of each test row in turn. Rows x pairs of classes could be too many to hold. */
type Visit = (visitor: RowVisitor, cost: number) => Task<void>;

/** `values` is rows x machines. */
export function heldOutOfValues(head: Head, values: Float64Array, ending: Ending): Task<HeldOut> {
  const machines = machineCount(head);
  const rows = values.length / machines;
  const visit: Visit = (visitor, cost) =>
    inChunks(rows, cost * machines, (from, to) => {
      for (let row = from; row < to; row++) visitor(row, values, row * machines);
    });
  return readHeldOut(head, rows, visit, ending);
}

export function* readHeldOut(
  head: Head,
  rows: number,
  visit: Visit,
  { converged, iterations, warnings }: Ending,
): Task<HeldOut> {
  const ending = { converged, iterations, warnings };
  if (head.task === 'classification') return { ...(yield* readClasses(head, rows, visit)), ...ending };
  const machines = machineCount(head);
  const values = new Float64Array(rows * machines);
  yield* visit((row, all, start) => copyValues(all, start, machines, values, row), 8);
  const predictions = head.task === 'regression' ? values : yield* sliced.map(values, (value) => (value > 0 ? 1 : -1));
  return { predictions, decisionValues: values, ...ending };
}

function* readClasses(head: ClassifierHead, rows: number, visit: Visit): Task<Omit<HeldOut, keyof Ending>> {
  const { classes } = head;
  const { machineCount: machines, winner, writeScores } = multiclassRule(head.multiclass, classes.length);
  const writeProbabilities = head.link && probabilityRule(head);
  const width = classes.length;
  const predictions = new Array<Label>(rows);
  const decisionValues = new Float64Array(rows * (writeScores ? width : machines));
  const probabilities = writeProbabilities && new Float64Array(rows * width);
  const read: RowVisitor = (row, values, start) => {
    const own = row * width;
    predictions[row] = classes[winner(values, start)];
    if (writeScores) writeScores(values, start, decisionValues.subarray(own, own + width));
    else copyValues(values, start, machines, decisionValues, row);
    if (probabilities)
      writeProbabilities(values.subarray(start, start + machines), probabilities.subarray(own, own + width));
  };
  yield* visit(read, writeProbabilities ? 1000 : 16);
  return { predictions, decisionValues, probabilities, classes };
}
