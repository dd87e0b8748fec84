import { inChunks } from '../../core/chunks.js';
import { numericOverflow, WidemarginError } from '../../core/errors.js';
import type { Matrix } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../core/task.js';
import type { Coupling, DualProblem } from '../backend.js';
import { currentBudget } from '../budget.js';
import type { RowKernel } from '../../math/row-kernel.js';

/** The rest of the budget is left for problems, solver state, and rows that await garbage collection. */
const SHARE_OF_BUDGET = 0.5;
const MEBIBYTE = 2 ** 20;
const BYTES_PER_ARRAY = 256;
/** A step of the solver holds two rows at once. */
const FEWEST_ROWS = 2;
/** Those rows, and the solver's values, diagonal and two gradients. */
const LEAST_BYTES_PER_VARIABLE = 8 * (FEWEST_ROWS + 4);

/** Concurrent solves divide the budget evenly. A cache's size changes only their speed, never their result. */
let openCaches = 0;

/** Refuses problems that the budget cannot hold even with the smallest cache. */
export function requireRoomFor(problems: readonly DualProblem[]): void {
  const variables = problems.reduce((most, { rows }) => Math.max(most, rows.length), 0);
  const neededMB = (variables * LEAST_BYTES_PER_VARIABLE) / MEBIBYTE;
  const { memoryMB } = currentBudget();
  if (neededMB <= memoryMB) return;
  throw new WidemarginError(
    'MEMORY_BUDGET',
    `A problem of ${variables} variables needs ${Math.ceil(neededMB)} MB, but the budget is ${memoryMB} MB. ` +
      'Raise it with configure({ memoryMB }), or fit fewer rows.',
  );
}

/** Rows of a problem's Q without its diagonal shift, with the most recently used kept. Must be closed. */
export class KernelRows {
  /** By key, least recently used first. */
  private readonly cache = new Map<number, Float64Array>();
  private readonly budgetBytes = currentBudget().memoryMB * MEBIBYTE * SHARE_OF_BUDGET;

  constructor(
    private readonly matrix: Matrix,
    private readonly kernel: RowKernel,
    private readonly problem: DualProblem,
  ) {
    openCaches++;
  }

  close(): void {
    openCaches--;
  }

  *diagonal(): Task<Float64Array> {
    const { rows, kernelOffset, coupling } = this.problem;
    const diagonal = new Float64Array(rows.length);
    yield* inChunks(rows.length, 4 * this.kernel.cost, (from, to) => {
      for (let i = from; i < to; i++) {
        this.kernel.setQuery(this.matrix, rows[i]);
        diagonal[i] = (this.kernel.value(rows[i]) + kernelOffset) * (coupling ? overlap(coupling, i, i) : 1);
      }
    });
    return yield* requireFinite(diagonal);
  }

  /** Variables with the same key have the same row of Q. */
  keyOf(variable: number): number {
    return this.problem.coupling ? variable : this.problem.rows[variable];
  }

  cached(variable: number): Float64Array | undefined {
    const key = this.keyOf(variable);
    const row = this.cache.get(key);
    if (row) {
      this.cache.delete(key);
      this.cache.set(key, row);
    }
    return row;
  }

  /** The result stays valid until two other rows have been asked for. */
  *compute(variable: number): Task<Float64Array> {
    const { rows, kernelOffset, coupling } = this.problem;
    const row = this.makeRoom() ?? new Float64Array(rows.length);
    this.kernel.setQuery(this.matrix, rows[variable]);
    yield* inChunks(rows.length, this.kernel.cost, (from, to) => {
      for (let j = from; j < to; j++) {
        row[j] = j > 0 && rows[j] === rows[j - 1] ? row[j - 1] : this.kernel.value(rows[j]) + kernelOffset;
      }
    });
    if (coupling) {
      yield* inChunks(row.length, 16, (from, to) => {
        for (let j = from; j < to; j++) row[j] *= overlap(coupling, variable, j);
      });
    }
    this.cache.set(this.keyOf(variable), yield* requireFinite(row));
    yield;
    return row;
  }

  /** Evicts rows until one more fits, and returns the last of them for reuse. */
  private makeRoom(): Float64Array | undefined {
    const rowBytes = 8 * this.problem.rows.length + BYTES_PER_ARRAY;
    const capacity = Math.max(FEWEST_ROWS, Math.floor(this.budgetBytes / openCaches / rowBytes));
    let evicted: Float64Array | undefined;
    for (const [key, row] of this.cache) {
      if (this.cache.size < capacity) break;
      this.cache.delete(key);
      evicted = row;
    }
    return evicted;
  }
}

function overlap({ raises, lowers }: Coupling, i: number, j: number): number {
  const effectOn = (target: number): number => Number(raises[j] === target) - Number(lowers[j] === target);
  return effectOn(raises[i]) - (lowers[i] < 0 ? 0 : effectOn(lowers[i]));
}

function* requireFinite(values: Float64Array): Task<Float64Array> {
  if (!(yield* sliced.allFinite(values))) throw numericOverflow('A kernel value');
  return values;
}
