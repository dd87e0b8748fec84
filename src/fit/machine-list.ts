/** The kernel machines of a fit, gathered in a few large arrays. An object for each would outweigh a small machine. */

import type { FlatMachines } from '../backend/problems/pairs.js';
import { inChunks } from '../core/chunks.js';
import { numericOverflow } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { gather, sequence } from '../data/arrays.js';
import type { SparseMatrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import type { Training } from './training.js';
import type { WarmStart } from './warm-start.js';

/** `sum_k coefficients[k] * kernel(rows[k], x) + intercept`. Its rows are a subsequence of the plan's. */
export interface Machine {
  readonly rows: Int32Array;
  readonly coefficients: Float64Array;
  readonly intercept: number;
}

/** The terms of consecutive machines, of which the first `size` are in use. */
interface Block {
  readonly rows: Int32Array;
  readonly coefficients: Float64Array;
  size: number;
}

/** Blocks double up to this size, so that few machines take little room and many are never moved. */
const LARGEST_SHARED_BLOCK = 2 ** 18;

/** Machines that are never added are zero. */
export class MachineList {
  readonly intercepts: Float64Array;
  /** Where the terms of each added machine end, counted over all blocks. */
  private readonly ends: Int32Array;
  private readonly blocks: Block[] = [];
  private added = 0;
  private terms = 0;

  constructor(count: number) {
    this.intercepts = new Float64Array(count);
    this.ends = new Int32Array(count + 1);
  }

  /** Adds the next machine. Adjacent entries that share a row are summed, and rows that come to zero are left out. */
  *add(rows: Int32Array, values: Float64Array, intercept: number): Task<void> {
    if (!Number.isFinite(intercept)) throw numericOverflow('A coefficient');
    let block = this.blocks.at(-1);
    if (!block || block.size + rows.length > block.rows.length) {
      const capacity = Math.max(rows.length, Math.min(this.terms, LARGEST_SHARED_BLOCK));
      block = { rows: new Int32Array(capacity), coefficients: new Float64Array(capacity), size: 0 };
      this.blocks.push(block);
    }
    const [into, before] = [block, block.size];
    yield* sliced.total(rows.length, (carried, from, to) => append(into, rows, values, carried, from, to));
    this.terms += block.size - before;
    this.intercepts[this.added++] = intercept;
    this.ends[this.added] = this.terms;
  }

  /** Adds the next machines. It takes over their arrays, unless those are mostly spare room. */
  *addAll({ ends, rows, coefficients, intercepts }: FlatMachines): Task<void> {
    const size = ends[ends.length - 1];
    if (2 * size < rows.length) {
      rows = yield* sliced.set(new Int32Array(size), rows.subarray(0, size));
      coefficients = yield* sliced.copy(coefficients.subarray(0, size));
    }
    this.blocks.push({ rows, coefficients, size });
    this.intercepts.set(intercepts, this.added);
    for (let k = 0; k < ends.length; k++) this.ends[++this.added] = this.terms + ends[k];
    this.terms += size;
  }

  /** Machines x `columns`, with each term under its row's number. */
  *matrix(columns: number): Task<SparseMatrix> {
    const [data, indices] = [new Float64Array(this.terms), new Int32Array(this.terms)];
    let at = 0;
    for (const { rows, coefficients, size } of this.blocks) {
      yield* sliced.set(indices, rows.subarray(0, size), at);
      yield* sliced.set(data, coefficients.subarray(0, size), at);
      at += size;
      yield;
    }
    const indptr = this.ends.slice().fill(this.terms, this.added);
    return { rows: this.intercepts.length, columns, data, indices, indptr };
  }
}

/** Returns the sum so far of a row whose entries go on beyond `to`. */
function append(
  block: Block,
  rows: Int32Array,
  values: Float64Array,
  carried: number,
  from: number,
  to: number,
): number {
  let total = carried;
  for (let i = from; i < to; i++) {
    total += values[i];
    if (total === 0 || (i + 1 < rows.length && rows[i + 1] === rows[i])) continue;
    if (!Number.isFinite(total)) throw numericOverflow('A coefficient');
    block.rows[block.size] = rows[i];
    block.coefficients[block.size++] = total;
    total = 0;
  }
  return total;
}

/** One machine of a matrix that has a row for each. `rowOf` gives the training row of each column. */
export function machineAt(
  { data, indices, indptr }: SparseMatrix,
  machine: number,
  rowOf?: Int32Array,
): Omit<Machine, 'intercept'> {
  const [start, end] = [indptr[machine], indptr[machine + 1]];
  const columns = indices.subarray(start, end);
  return {
    rows: rowOf ? columns.map((column) => rowOf[column]) : columns,
    coefficients: data.subarray(start, end) as Float64Array,
  };
}

/** Adds the plan's machines from `first` on as the warm start has them, on the rows that still take part. */
export function* addEarlierMachines(
  machines: MachineList,
  { X, plan }: Training,
  warmStart: WarmStart,
  first: number,
): Task<void> {
  const { body } = warmStart.state;
  if (body.kind !== 'kernel') return;
  // Places count from 1, which leaves 0 for the rows that take no part.
  const places = new Int32Array(X.rows);
  yield* inChunks(plan.rows.length, 4, (from, to) => {
    for (let k = from; k < to; k++) places[plan.rows[k]] = k + 1;
  });
  const [noRows, noValues] = [new Int32Array(0), new Float64Array(0)];
  for (let machine = first; machine < plan.machineCount; machine++) {
    const earlier = warmStart.machines[machine];
    if (earlier === undefined) {
      yield* machines.add(noRows, noValues, 0);
      continue;
    }
    const { rows, coefficients } = machineAt(body.coefficients, earlier, body.supportIndices);
    const kept = sequence(rows.length)
      .filter((k) => places[rows[k]] > 0)
      .sort((a, b) => places[rows[a]] - places[rows[b]]);
    yield* machines.add(
      kept.map((k) => rows[k]),
      gather(coefficients, kept),
      body.intercepts[earlier],
    );
    yield;
  }
}
