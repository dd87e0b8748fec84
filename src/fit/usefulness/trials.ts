/** Asks a model about ever larger samples of its training rows. */
import type { Backend } from '../../backend/backend.js';
import { selectBackend } from '../../backend/select.js';
import type { Task } from '../../core/task.js';
import { askOnce } from '../../inference/evaluator.js';
import type { Body, ModelState } from '../../inference/state.js';
import type { Evidence } from './cause.js';
import { drawSample, type Population } from './sample.js';

/** The first sample grows with the rows, as the cost of the fit did. Each later one is four times the one before. */
const ROWS_PER_FIRST_DRAW = 128;
const [FEWEST_DRAWS, MOST_FIRST_DRAWS, MOST_DRAWS] = [8, 256, 1024];
/** Up to this many operations take less time in TypeScript than it takes to start a native job. */
const FEW_OPERATIONS = 2 ** 14;
const OPERATIONS_PER_KERNEL_VALUE = 8;
/** A model of very many machines gets fewer draws, so that their values take little room. */
const [MOST_VALUES, FEWEST_LAST_DRAWS] = [2 ** 20, 32];
/** Packing a model for the native backend takes about this many operations for each coefficient, and a copy of it. */
const OPERATIONS_TO_PACK = 48;

export interface TrialRuntime {
  readonly backend: Backend;
  readonly threads?: number;
}

export interface Trial extends Evidence {
  /** Rows of the sample x machines. */
  readonly values: Float64Array;
  /** One over the root of the number of draws, which bounds a standard error. It is 0 for the last trial. */
  readonly doubt: number;
}

export class Trials {
  private size = FEWEST_DRAWS;
  private readonly lastSize: number;

  constructor(
    readonly state: ModelState,
    readonly population: Population,
    private readonly runtime: TrialRuntime,
  ) {
    const affordable = Math.floor(MOST_VALUES / state.body.intercepts.length);
    this.lastSize = Math.min(MOST_DRAWS, Math.max(FEWEST_LAST_DRAWS, affordable));
    while (this.size < Math.min(MOST_FIRST_DRAWS, population.rows.length / ROWS_PER_FIRST_DRAW)) this.size *= 2;
    this.size = Math.min(this.size, this.lastSize);
  }

  *next(): Task<Trial> {
    const { state, population, size } = this;
    this.size = Math.min(4 * size, this.lastSize);
    const sample = yield* drawSample(population, size);
    const packing = state.body.kind === 'kernel' ? OPERATIONS_TO_PACK * state.body.coefficients.data.length : 0;
    const isSmall = sample.X.rows * operationsPerRow(state.body) <= Math.max(FEW_OPERATIONS, packing);
    const runtime = isSmall ? { backend: selectBackend('js') } : this.runtime;
    const values = yield* askOnce(state.body, state.schema.width, runtime, (evaluator) => evaluator.values(sample.X));
    const doubt = sample.isWhole || size === this.lastSize ? 0 : 1 / Math.sqrt(size);
    return { state, population, sample, values, doubt };
  }
}

function operationsPerRow(body: Body): number {
  if (body.kind === 'linear') return body.weights.length;
  if (body.kind === 'low-rank') return OPERATIONS_PER_KERNEL_VALUE * body.shapes.length;
  return body.rows.data.length + OPERATIONS_PER_KERNEL_VALUE * body.rows.rows + body.coefficients.data.length;
}
