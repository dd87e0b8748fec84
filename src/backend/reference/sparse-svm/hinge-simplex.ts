/**
 * The simplex method with long steps (Barrodale and Roberts, 1973) for the `HingeProgram`. A vertex is k rows held on
 * their margins and k columns in use. Each pivot solves its systems from scratch.
 */

import { numericOverflow } from '../../../core/errors.js';
import { isLate, type Job } from '../../../core/job.js';
import { Pacer } from '../../../core/pacer.js';
import type { Task } from '../../../core/task.js';
import * as sliced from '../../../data/sliced.js';
import type { StopReason } from '../../problems/outcome.js';
import type { HingeProgram, HingeSolution } from '../../problems/sparse-svm.js';

/** An edge is followed if it is steeper than this, and than the rounding error of its slope. */
const LEAST_SLOPE = 1e-7;
const ROUNDING = 1e-14;
const MOST_PIVOTS_PER_DIMENSION = 200;

/** A row or a column of Z. */
interface Line {
  readonly isColumn: boolean;
  readonly index: number;
}

/** A way downhill: a column comes into use, or a held row leaves its margin. */
type Edge = Line & { readonly direction: number; readonly slope: number };
/** Where the slope along an edge rises: a row crosses its margin, or a coefficient crosses zero. */
type Kink = Line & { readonly distance: number; readonly rise: number };

export function* solveHingeProgram(program: HingeProgram, { deadline, onProgress }: Job): Task<HingeSolution> {
  const simplex = new Simplex(program);
  const cap = MOST_PIVOTS_PER_DIMENSION * (program.costs.length + simplex.width);
  let stopReason: StopReason = 'stalled';
  let iterations = 0;
  for (; iterations < cap; iterations++) {
    const edge = yield* simplex.steepestEdge();
    if (!edge || isLate({ deadline })) {
      stopReason = edge ? 'time-limit' : 'converged';
      break;
    }
    if (!(yield* simplex.follow(edge))) break;
    onProgress?.(iterations / cap, iterations);
    yield;
  }
  return { stopReason, iterations, precision: 'double', coefficients: yield* simplex.coefficients() };
}

class Simplex {
  readonly width: number;
  /** -1 for a row short of its margin, 0 for one held on it, and +1 for one beyond it. */
  private readonly sides: Int8Array;
  /** Of the coefficients, and 0 for a column that is not in use. */
  private readonly signs: Int8Array;
  private rows: number[] = [];
  private columns: number[] = [];
  private readonly pacer = new Pacer();

  constructor(private readonly program: HingeProgram) {
    this.width = program.matrix.length / program.costs.length;
    this.sides = new Int8Array(program.costs.length).fill(-1);
    this.signs = new Int8Array(this.width);
  }

  coefficients(): Task<Float64Array> {
    return this.reaching((i) => this.program.margins[i]);
  }

  /** Undefined at the optimum. */
  *steepestEdge(): Task<Edge | undefined> {
    const { costs } = this.program;
    const multipliers = yield* sliced.map(costs, (cost, i) => (this.sides[i] < 0 ? cost : 0));
    const { pulls: known } = yield* this.pulls(multipliers);
    const equations = this.columns.map((j) => [...this.rows.map((i) => this.entry(i, j)), this.signs[j] - known[j]]);
    for (const [k, value] of (yield* eliminate(equations, this.pacer)).entries()) multipliers[this.rows[k]] = value;

    const edges: Edge[] = [];
    for (const index of this.rows) {
      const [direction, slope] =
        multipliers[index] < 0 ? [1, multipliers[index]] : [-1, costs[index] - multipliers[index]];
      if (slope < -LEAST_SLOPE * Math.min(costs[index], 1)) edges.push({ isColumn: false, index, direction, slope });
    }
    if (edges.length === 0) {
      const { pulls, masses } = yield* this.pulls(multipliers);
      for (const [index, pull] of pulls.entries()) {
        const slope = 1 - Math.abs(pull);
        if (this.signs[index] !== 0 || slope >= -LEAST_SLOPE - ROUNDING * masses[index]) continue;
        edges.push({ isColumn: true, index, direction: Math.sign(pull), slope });
      }
    }
    return edges.sort((a, b) => a.slope - b.slope)[0];
  }

  /** Goes to the edge's lowest point. Returns false if rounding error has hidden it. */
  *follow(edge: Edge): Task<boolean> {
    const kinks = (yield* this.kinksAlong(edge)).sort((a, b) => a.distance - b.distance);
    let { slope } = edge;
    const last = kinks.findIndex(({ rise }) => {
      slope += rise;
      return slope >= LEAST_SLOPE * edge.slope;
    });
    if (last < 0) return false;
    const statesOf = ({ isColumn }: Line): Int8Array => (isColumn ? this.signs : this.sides);
    for (const kink of kinks.slice(0, last)) statesOf(kink)[kink.index] *= -1;
    statesOf(edge)[edge.index] = edge.direction;
    statesOf(kinks[last])[kinks[last].index] = 0;
    this.rows = [...this.sides.keys()].filter((i) => this.sides[i] === 0);
    this.columns = [...this.signs.keys()].filter((j) => this.signs[j] !== 0);
    return true;
  }

  private entry(i: number, j: number): number {
    return this.program.matrix[i * this.width + j];
  }

  /** `Z' multipliers`, and the same of absolute values. */
  private *pulls(multipliers: Float64Array): Task<{ pulls: Float64Array; masses: Float64Array }> {
    const [pulls, masses] = [new Float64Array(this.width), new Float64Array(this.width)];
    for (let i = 0; i < multipliers.length; i++) {
      if (multipliers[i] === 0) continue;
      for (let j = 0; j < this.width; j++) {
        const term = multipliers[i] * this.entry(i, j);
        pulls[j] += term;
        masses[j] += Math.abs(term);
      }
      if (this.pacer.spend(2 * this.width)) yield;
    }
    if (!(yield* sliced.allFinite(masses))) throw numericOverflow('A sum of kernel values');
    return { pulls, masses };
  }

  /** The coefficients on the columns in use that give each held row its wanted output. */
  private *reaching(wanted: (row: number) => number): Task<Float64Array> {
    const equations = this.rows.map((i) => [...this.columns.map((j) => this.entry(i, j)), wanted(i)]);
    const coefficients = new Float64Array(this.width);
    for (const [k, value] of (yield* eliminate(equations, this.pacer)).entries()) coefficients[this.columns[k]] = value;
    return coefficients;
  }

  private *kinksAlong({ isColumn, index, direction }: Edge): Task<Kink[]> {
    const { margins, costs } = this.program;
    const entering = (i: number): number => (isColumn ? direction * this.entry(i, index) : 0);
    const values = yield* this.coefficients();
    const changes = yield* this.reaching((i) => (!isColumn && i === index ? direction : -entering(i)));
    const kinks: Kink[] = this.columns
      .filter((j) => this.signs[j] * changes[j] < 0)
      .map((j) => ({ isColumn: true, index: j, distance: -values[j] / changes[j], rise: 2 * Math.abs(changes[j]) }));
    for (let i = 0; i < costs.length; i++) {
      let [output, rate] = [0, entering(i)];
      for (const j of this.columns) {
        output += this.entry(i, j) * values[j];
        rate += this.entry(i, j) * changes[j];
      }
      if (this.sides[i] * rate < 0) {
        kinks.push({
          isColumn: false,
          index: i,
          distance: (margins[i] - output) / rate,
          rise: costs[i] * Math.abs(rate),
        });
      }
      if (this.pacer.spend(4 * this.columns.length + 16)) yield;
    }
    return kinks;
  }
}

/** Gauss-Jordan elimination with partial pivoting. Each equation ends in its right-hand side, and is overwritten. */
function* eliminate(equations: number[][], pacer: Pacer): Task<number[]> {
  const size = equations.length;
  for (let k = 0; k < size; k++) {
    let best = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(equations[i][k]) > Math.abs(equations[best][k])) best = i;
    [equations[k], equations[best]] = [equations[best], equations[k]];
    const pivot = equations[k];
    for (const equation of equations) {
      if (equation === pivot) continue;
      const factor = equation[k] / pivot[k];
      for (let j = k; j <= size; j++) equation[j] -= factor * pivot[j];
    }
    if (pacer.spend(size * size)) yield;
  }
  return equations.map((equation, k) => equation[size] / equation[k]);
}
