import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import type { Budget } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { Matrix } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { RowKernel } from '../../math/row-kernel.js';
import { Loan, requireMemory, shareOf } from '../memory.js';
import type { Coupling, DualProblem } from '../problems/dual.js';

const BYTES_PER_ARRAY = 256;
/** A step of the solver holds two rows at once. */
const FEWEST_ROWS = 2;
/** Those rows, and the solver's values, diagonal and two gradients. */
const LEAST_BYTES_PER_VARIABLE = 8 * (FEWEST_ROWS + 4);

/** Concurrent solves divide the budget evenly. A cache's size changes only their speed, never their result. */
let openCaches = 0;

/** Refuses problems that the budget cannot hold even with the smallest cache. */
export function requireRoomFor(problems: readonly DualProblem[], budget: Budget): void {
  const variables = problems.reduce((most, { rows }) => Math.max(most, rows.length), 0);
  requireMemory(budget, variables * LEAST_BYTES_PER_VARIABLE, 'Fewer rows need less.');
}

/** Rows of a problem's Q without its diagonal shift, with the most recently used kept. Must be closed. */
export class KernelRows {
  /** By key, least recently used first. */
  private readonly cache = new Map<number, Float64Array>();
  private readonly loan: Loan;

  constructor(
    private readonly matrix: Matrix,
    private readonly kernel: RowKernel,
    private readonly problem: DualProblem,
    private readonly budget: Budget,
  ) {
    this.loan = new Loan(budget);
    openCaches++;
  }

  close(): void {
    this.loan.resize(0);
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
    const wanted = Math.min((this.cache.size + 1) * rowBytes, shareOf(this.budget, 'kernelRows') / openCaches);
    const capacity = Math.max(FEWEST_ROWS, Math.floor(this.loan.resize(wanted) / rowBytes));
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
