/** From rows to the values of a model's machines. */

import type { Prediction } from '../backend/backend.js';
import type { Precision } from '../backend/problems/outcome.js';
import type { PairRule, Predictor } from '../backend/problems/prediction.js';
import { inChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import { once, type Task } from '../core/task.js';
import { findNonFinite } from '../data/arrays.js';
import { checkLayout, checkMatrix, requireDenseKernel } from '../data/check-matrix.js';
import { isSparse, type Matrix, viewRows } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { unscaledMachines } from './linear-body.js';
import { collapseLinear } from './linear-collapse.js';
import { linearPredictor } from './linear-predictor.js';
import { type Body, isPrecomputed, type KernelBody, type ModelState } from './state.js';

/** Where a model predicts, and how it reaches the file system. */
export interface Runtime {
  readonly backend: Prediction;
  readonly threads?: number;
  save(state: ModelState, path: string | URL): Promise<void>;
}

/** Receives the machine values of one row, which begin at `values[start]`. */
export type RowVisitor = (row: number, values: Float64Array, start: number) => void;

/** A prediction of more values than the least goes in batches, which bounds its memory. */
const [LEAST_BATCH_VALUES, MOST_BATCH_VALUES] = [2 ** 13, 2 ** 21];
/** Fewer values than this are checked at once, which is then as quick. */
const LEAST_UNCHECKED_VALUES = 2 ** 10;
/** The predictions in batches that are under way. They divide the memory between them. */
let batchedCount = 0;

export class Evaluator {
  /** Made on first use, since many models are only saved or inspected. */
  private predictor: Predictor | undefined;
  private readonly makePredictor = once(() =>
    createPredictor(this.body, this.width, this.runtime.backend, this.precision),
  );

  constructor(
    private readonly body: Body,
    private readonly width: number,
    private readonly runtime: Omit<Runtime, 'save'>,
    private readonly precision: Precision = 'double',
  ) {}

  /** Checks X, then visits its rows in order. `cost` is the visitor's rough number of operations for each value. */
  *visit(X: Matrix, visitor: RowVisitor, cost = 8): Task<void> {
    this.predictor ??= yield* this.makePredictor();
    const { predictor } = this;
    // To check every value takes as long as a linear model's prediction, so that waits for a sign of trouble.
    let isChecked = X.data.length < LEAST_UNCHECKED_VALUES || !predictor.marksBadRows;
    yield* isChecked ? checkMatrix(X) : checkLayout(X);
    if (X.rows === 0) return;
    this.checkWidth(X);
    const machines = this.body.intercepts.length;
    const isBatched = X.rows > 1 && X.rows * machines > LEAST_BATCH_VALUES;
    if (isBatched) batchedCount++;
    try {
      const batchRows = isBatched ? Math.min(X.rows, Math.ceil(this.batchValues() / machines)) : X.rows;
      const room = new Float64Array(batchRows * machines);
      for (let first = 0; first < X.rows; ) {
        const batch = X.rows === batchRows ? X : viewRows(X, first, Math.min(first + batchRows, X.rows));
        const values = first === 0 ? room : room.subarray(0, batch.rows * machines).fill(0);
        yield* predictor.decide(batch, values, this.runtime.threads, !isChecked);
        if (!isChecked && !(yield* sliced.allFinite(values))) {
          // The check throws, or sorts the rows, after which the batch is done again.
          yield* checkMatrix(X);
          isChecked = true;
          values.fill(0);
          continue;
        }
        yield* inChunks(batch.rows, cost * machines, (from, to) => {
          const bad = findNonFinite(values, from * machines, to * machines);
          if (bad >= 0) throw overflowAt(first + Math.floor(bad / machines));
          for (let row = from; row < to; row++) visitor(first + row, values, row * machines);
        });
        first += batchRows;
      }
    } finally {
      if (isBatched) batchedCount--;
    }
  }

  /** The rule's answers for the rows of X, or undefined if the predictor leaves the rule to a visitor. */
  *answerPairs(X: Matrix, rule: () => PairRule): Task<Float64Array | undefined> {
    this.predictor ??= yield* this.makePredictor();
    if (!this.predictor.answerPairs || X.rows === 0) return undefined;
    yield* checkMatrix(X);
    this.checkWidth(X);
    const asked = rule();
    const width = asked.answer === 'winner' ? 1 : asked.classes;
    const answers = new Float64Array(X.rows * width);
    yield* this.predictor.answerPairs(asked, X, answers, this.runtime.threads);
    yield* inChunks(answers.length, 1, (from, to) => {
      const bad = findNonFinite(answers, from, to);
      if (bad >= 0) throw overflowAt(Math.floor(bad / width));
    });
    return answers;
  }

  private batchValues(): number {
    const allowed = (this.runtime.backend.valueBytes?.() ?? Infinity) / 8;
    return Math.max(LEAST_BATCH_VALUES, Math.min(allowed / batchedCount, MOST_BATCH_VALUES));
  }

  release(): void {
    this.predictor?.release?.();
  }

  /** Rows x machines, row-major. */
  *values(X: Matrix): Task<Float64Array> {
    const machines = this.body.intercepts.length;
    const all = new Float64Array(X.rows * machines);
    yield* this.visit(X, (row, values, start) => copyValues(values, start, machines, all, row));
    return all;
  }

  checkWidth(X: Matrix): void {
    if (X.rows === 0) return;
    const precomputed = isPrecomputed(this.body);
    if (precomputed) requireDenseKernel(X);
    if (isSparse(X) || X.columns === this.width) return;
    const advice = precomputed
      ? 'Give the kernel value between each row and every training row.'
      : 'Give the same features as in training; for a file, pass { schema: model.schema } to readDataset.';
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `X has ${X.columns} columns, but the model was fitted on ${this.width}. ${advice}`,
    );
  }
}

/**
 * For a model that is asked once and then dropped, as a fold's is. A native predictor would otherwise keep its packed
 * centers until a full garbage collection, and a search would force one every few fits.
 */
export function* askOnce<T>(
  body: Body,
  width: number,
  runtime: Omit<Runtime, 'save'>,
  ask: (evaluator: Evaluator) => Task<T>,
): Task<T> {
  const evaluator = new Evaluator(body, width, runtime);
  try {
    return yield* ask(evaluator);
  } finally {
    evaluator.release();
  }
}

/** Copies the values that a visitor is shown to their row of a table of rows x machines. */
export function copyValues(
  values: Float64Array,
  start: number,
  machines: number,
  table: Float64Array,
  row: number,
): void {
  for (let machine = 0; machine < machines; machine++) table[row * machines + machine] = values[start + machine];
}

function overflowAt(row: number): WidemarginError {
  return new WidemarginError(
    'NUMERIC_OVERFLOW',
    `The decision value of row ${row} overflowed. Check that the row is on the scale of the training data.`,
  );
}

function* createPredictor(body: Body, width: number, backend: Prediction, precision: Precision): Task<Predictor> {
  if (body.kind === 'linear') return linearPredictor(yield* unscaledMachines(body), width, backend);
  if (body.kind === 'low-rank') return yield* backend.createUnitPredictor(body);
  if (body.kernel.name === 'precomputed' || body.supportIndices.length === 0) return lookUpPredictor(body);
  const collapsed = body.kernel.name === 'linear' ? yield* collapseLinear(body) : undefined;
  return collapsed ? linearPredictor(collapsed, width, backend) : backend.createPredictor(body, precision);
}

/** For machines that need no kernel: X holds its values, or there are no centers. */
function lookUpPredictor({ coefficients, intercepts, supportIndices }: KernelBody): Predictor {
  const { data, indices, indptr } = coefficients;
  const machines = intercepts.length;
  return {
    *decide(X, values) {
      yield* inChunks(values.length, 4 + (2 * data.length) / machines, (from, to) => {
        for (let position = from; position < to; position++) {
          const machine = position % machines;
          const start = Math.floor(position / machines) * X.columns;
          let total = 0;
          for (let k = indptr[machine]; k < indptr[machine + 1]; k++) {
            total += data[k] * X.data[start + supportIndices[indices[k]]];
          }
          values[position] = total + intercepts[machine];
        }
      });
    },
  };
}
