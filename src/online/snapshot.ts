/** A learner's present optimum as an ordinary model. */

import { describe } from '../core/errors.js';
import { scramble } from '../core/random.js';
import { runSync, type Task } from '../core/task.js';
import { gather, lowerBound, sequence } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import type { Label } from '../data/labels.js';
import type { Matrix, SparseMatrix } from '../data/matrix.js';
import { MachineList } from '../fit/machine-list.js';
import { buildReport, withWarnings } from '../fit/report.js';
import { usefulnessWarnings } from '../fit/usefulness/check.js';
import type { KernelBody, ModelState } from '../inference/state.js';
import { stateOf } from '../models/base-model.js';
import { type ClassifierModel, type RegressorModel, restoreModel } from '../models/models.js';
import { centeredCopy } from './centered.js';
import type { HeldMachine, HeldRow } from './engine.js';
import { type RowWindow, tooFewRows } from './row-window.js';
import { checkWidth, stackRows } from './rows.js';

export type Snapshot = ClassifierModel | RegressorModel;

const MOST_ROWS_TRIED = 256;

export function snapshot(rowWindow: RowWindow | undefined, seconds: number): Snapshot {
  if (!rowWindow?.weightedCount) throw tooFewRows('The learner holds no row with any weight, so it has no model.');
  const { method, frame, runtime, classSizes } = rowWindow;
  if (classSizes.size === 1) {
    throw tooFewRows(`The learner holds only class ${describe(rowWindow.classes[0])}, but a model needs two.`);
  }
  const own = rowWindow.engine.solution();
  const centered = own.outcomes.some(({ stopReason }) => stopReason === 'stalled')
    ? centeredCopy(rowWindow)
    : undefined;
  const { head, machines, ...summary } = centered?.engine.solution() ?? own;
  const { estimator, options } = method;
  const report = Object.freeze({
    ...buildReport(summary, { backend: runtime.backend, usage: summary }, options, seconds),
    iterations: own.outcomes.reduce((total, { iterations }) => total + iterations, 0),
    refactorizations: own.refactorizations,
    refits: own.refits,
  });
  const body = bodyOf(centered ?? rowWindow, machines);
  const state = { head, body, estimator, options, schema: frame.schema, report, trainingRows: rowWindow.rows.size };
  return restoreModel(state, runtime) as Snapshot;
}

/** The snapshot with a warning if it does no better than a constant on a sample of the rows held. */
export function tried(model: Snapshot, { rows, frame, runtime, classes }: RowWindow): Snapshot {
  const all = [...rows.values()].filter(({ weight }) => weight > 0);
  const size = Math.min(all.length, MOST_ROWS_TRIED);
  // Evenly spaced rows could fall in step with a periodic stream.
  const placeOf = (k: number): number => ((k + (scramble(k + 1) >>> 0) / 2 ** 32) * all.length) / size;
  const sample = Array.from({ length: size }, (_, k) => all[Math.floor(placeOf(k))]);
  const training = {
    X: stackRows(sample, frame),
    rows: sequence(size),
    weights: new Float64Array(sample.map(({ weight }) => weight)),
    targets: new Float64Array(sample.map(({ target }) => (classes.length > 0 ? classes.indexOf(target) : +target))),
    count: all.length,
  };
  const state = stateOf(model) as ModelState;
  const warnings = runSync(usefulnessWarnings(state, training, runtime));
  if (warnings.length === 0) return model;
  return restoreModel({ ...state, report: withWarnings(state.report, warnings) }, runtime) as Snapshot;
}

/** What a classifier that holds one class predicts, though it has no model. */
export function soleClassFor(X: Matrix, rowWindow: RowWindow): Label[] {
  runSync(checkMatrix(X));
  if (X.rows > 0) checkWidth(X, rowWindow.frame);
  return new Array(X.rows).fill(rowWindow.classes[0]);
}

function bodyOf({ frame, rows, classSizes }: RowWindow, machines: readonly HeldMachine[]): KernelBody {
  const used = new Set<HeldRow>();
  for (const machine of machines) for (const row of machine.rows) used.add(row);
  const byClass = (a: HeldRow, b: HeldRow): number => (a.target === b.target ? 0 : a.target < b.target ? -1 : 1);
  const vectors = [...used].sort((a, b) => (classSizes.size > 0 && byClass(a, b)) || a.id - b.id);
  const ids = new Float64Array(rows.size);
  let count = 0;
  for (const id of rows.keys()) ids[count++] = id;
  return {
    kind: 'kernel',
    rows: stackRows(vectors, frame),
    kernel: frame.kernel,
    scaling: frame.scaling,
    coefficients: runSync(byPlace(machines, vectors)),
    intercepts: Float64Array.from(machines, ({ intercept }) => intercept),
    supportIndices: new Int32Array(vectors.map(({ id }) => lowerBound(ids, id))),
  };
}

/** Machines x vectors. */
function* byPlace(machines: readonly HeldMachine[], vectors: readonly HeldRow[]): Task<SparseMatrix> {
  const placeOf = new Map(vectors.map((row, place) => [row, place]));
  const scattered = new Float64Array(vectors.length);
  const list = new MachineList(machines.length);
  for (const { rows, coefficients, intercept } of machines) {
    const places = new Int32Array(rows.length);
    for (let k = 0; k < rows.length; k++) {
      places[k] = placeOf.get(rows[k]) as number;
      scattered[places[k]] = coefficients[k];
    }
    yield* list.add(places.sort(), gather(scattered, places), intercept);
  }
  return yield* list.matrix(vectors.length);
}
