/** One regressor or binary classifier, kept at its optimum while rows come and go. */
import type { DualSolution } from '../../backend/problems/dual.js';
import type { Outcome, StopReason } from '../../backend/problems/outcome.js';
import type { Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import type { Change, HeldMachine, HeldRow } from '../engine.js';
import { Optimum, type TubeSettings } from './optimum.js';
import type { Tally } from './path.js';
import type { Points } from './points.js';
import { BYTES_PER_VARIABLE } from './variables.js';

export interface PathProblem extends TubeSettings {
  readonly C: number;
  /** Whether a row's cost is C over the total weight, and not C. */
  readonly averaged?: boolean;
  /** The steps of one attempt. Absent, a cap that grows with the number of rows. */
  readonly maxIterations?: number;
}

/** The classes on either side of a classifier's machine. With no `negative` it is all the others; a regressor has neither. */
export interface PathSides {
  readonly negative?: Label;
  readonly positive?: Label;
}

/** What the machines of a learner share. */
export interface Workshop {
  readonly problem: PathProblem;
  readonly points: Points;
  readonly tally: Tally;
  /** Solves a machine's problem by the batch solver. */
  refit(machine: Machine, deadline: number): Task<DualSolution | undefined>;
}

/** The lift follows the rows' typical kernel value once that is this many doublings away. */
const MOST_LIFT_LAG = 6;
const BYTES_PER_MACHINE = 6000;

export class Machine {
  /** In the order of the variables. */
  readonly rows: HeldRow[] = [];
  readonly optimum: Optimum;
  /** What a row of weight 1 costs. */
  cost: number;
  ending: StopReason = 'converged';
  private readonly positions = new Map<HeldRow, number>();
  /** Over the rows with a length: their number, and the sum of the binary exponents of their squared lengths. */
  private measurableRows = 0;
  private exponents = 0;

  constructor(
    readonly sides: PathSides,
    private readonly workshop: Workshop,
  ) {
    this.optimum = new Optimum(workshop.points.store.createMargin(), workshop.problem, workshop.tally);
    this.cost = workshop.problem.C;
  }

  accepts({ target }: HeldRow): boolean {
    const { negative, positive } = this.sides;
    return negative === undefined || target === negative || target === positive;
  }

  /** Its memory with this many members. */
  bytes(members = this.optimum.margin.size): number {
    return BYTES_PER_MACHINE + this.rows.length * (2 * BYTES_PER_VARIABLE + 9 * members) + 4 * members ** 2;
  }

  /** Fills a new machine, with every variable at zero. That is the optimum if the rows are of one class. */
  *fill(rows: readonly HeldRow[]): Task<void> {
    const { variables } = this.optimum;
    this.cost = this.costFor(rows);
    for (const row of rows) {
      const position = this.push(row);
      if (position === 0) variables.bias = variables.targets[0];
      variables.residuals[position] = variables.bias - variables.targets[position];
      if (position % 1024 === 1023) yield;
    }
    this.followLengths();
  }

  *update({ leaving, arriving }: Change, deadline: number): Task<void> {
    const position = leaving && this.positions.get(leaving);
    const arrives = arriving !== undefined && this.accepts(arriving);
    if (position === undefined && !arrives) return;
    const { path, accuracy, variables } = this.optimum;
    const { maxIterations = this.usualStepCap } = this.workshop.problem;
    const mustUnlearn = position !== undefined && (variables.values[position] !== 0 || variables.sides[position] !== 0);
    let feasible = true;
    if (mustUnlearn) {
      accuracy.measure();
      path.allowSteps(maxIterations);
      feasible = yield* path.unlearn(position);
    }
    if (position !== undefined) this.drop(position);
    if (arrives) this.append(arriving);
    if (this.rows.length === 0) this.reset();
    this.changeCost(this.costFor(this.rows));
    if (this.followLengths()) yield* this.optimum.rebuild();
    else if (!mustUnlearn && this.isStillOptimal(arrives)) return;
    this.ending = feasible ? yield* this.optimum.settle(maxIterations, deadline) : 'stalled';
    if (this.ending !== 'stalled') return;
    this.workshop.tally.refits++;
    yield* this.finishBatch(yield* this.workshop.refit(this, deadline), deadline);
  }

  /** Goes from a batch solver's approximate solution, or with none from zero, to the exact one. */
  *finishBatch(solution: DualSolution | undefined, deadline: number): Task<void> {
    const { variables } = this.optimum;
    const { values, lower, upper, count } = variables;
    values.fill(0);
    if (solution) {
      // The nu form has a variable for each side of a row, and a multiplier for each side.
      const perRow = solution.values.length / count;
      for (const [k, value] of solution.values.entries()) values[Math.floor(k / perRow)] += value;
      for (let i = 0; i < count; i++) values[i] = Math.min(upper[i], Math.max(lower[i], values[i]));
      const [first, second = first] = solution.multipliers;
      variables.bias = (first + second) / 2;
      if (this.workshop.problem.nu !== undefined) variables.epsilon = Math.max(0, (first - second) / 2);
    }
    yield* this.optimum.rebuild();
    this.ending = yield* this.optimum.settle(this.usualStepCap, deadline);
  }

  /** An update ends once all violations are within rounding error, which on unscaled rows can exceed the targets. */
  outcome(): Omit<Outcome, 'iterations'> {
    const measures = this.optimum.measures();
    const isSpoilt = this.ending === 'converged' && !(measures.kktViolation <= this.optimum.accuracy.acceptable);
    return { ...measures, stopReason: isSpoilt ? 'stalled' : this.ending, precision: 'double' };
  }

  /** Needs a fresh measure of the accuracy. */
  expansion(): HeldMachine {
    const { variables, accuracy } = this.optimum;
    const [rows, coefficients]: [HeldRow[], number[]] = [[], []];
    for (let i = 0; i < variables.count; i++) {
      const value = variables.values[i];
      if (value === 0 || Math.abs(value) <= accuracy.residue(i) / 1000) continue;
      rows.push(this.rows[i]);
      coefficients.push(value);
    }
    return { rows, coefficients, intercept: variables.bias };
  }

  /**
   * After rows without a coefficient have come or gone, which is most updates, this spares the passes over all rows.
   * It needs a member to hold the bias in place, and a tube that does not depend on the number of rows.
   */
  private isStillOptimal(lastIsNew: boolean): boolean {
    const { variables, margin } = this.optimum;
    if (this.ending !== 'converged' || margin.size === 0 || this.workshop.problem.nu !== undefined) return false;
    const last = variables.count - 1;
    const wouldRise = variables.upper[last] > 0 && variables.aboveEdge(last, 1) < 0;
    const wouldFall = variables.lower[last] < 0 && variables.aboveEdge(last, -1) > 0;
    return !(lastIsNew && (wouldRise || wouldFall));
  }

  private get usualStepCap(): number {
    return 1000 + 20 * this.rows.length;
  }

  private costFor(rows: readonly HeldRow[]): number {
    const { C, averaged } = this.workshop.problem;
    return averaged && rows.length > 0 ? C / rows.reduce((total, { weight }) => total + weight, 0) : C;
  }

  /** Scaling the whole solution keeps it feasible, and optimal for targets that are scaled alike (Gu and others, 2015). */
  private changeCost(cost: number): void {
    if (cost === this.cost) return;
    const { variables, accuracy, margin } = this.optimum;
    const { values, residuals, targets, lower, upper, count } = variables;
    const ratio = cost / this.cost;
    this.cost = cost;
    let squares = 0;
    for (let i = 0; i < count; i++) {
      const share = values[i] / upper[i];
      upper[i] = cost * this.rows[i].weight;
      lower[i] = -upper[i];
      values[i] = share * upper[i];
      residuals[i] = ratio * residuals[i] + (ratio - 1) * targets[i];
      squares += (values[i] * accuracy.reach(i)) ** 2;
    }
    variables.bias *= ratio;
    variables.epsilon *= ratio;
    accuracy.drift *= ratio;
    accuracy.noteStep(Math.sqrt(squares), margin.size > 0 ? variables.bias : 0);
  }

  /** Appends a variable at zero, and leaves its residual to the caller. */
  private push(row: HeldRow): number {
    const { variables, margin, path } = this.optimum;
    const { slot, length } = this.workshop.points.placeOf(row);
    const { positive } = this.sides;
    const position = variables.push();
    const target = positive === undefined ? (row.target as number) : row.target === positive ? 1 : -1;
    const bound = this.cost * row.weight;
    variables.targets[position] = target;
    variables.lower[position] = positive === undefined || target < 0 ? -bound : 0;
    variables.upper[position] = positive === undefined || target > 0 ? bound : 0;
    variables.lengths[position] = length;
    margin.store.push(slot);
    path.forgetColumn();
    this.positions.set(row, this.rows.push(row) - 1);
    this.countLength(length, 1);
    return position;
  }

  private append(row: HeldRow): void {
    const position = this.push(row);
    const { values, residuals, targets, bias } = this.optimum.variables;
    const column = this.optimum.path.columnOf(position);
    let total = 0;
    for (let i = 0; i < position; i++) total += values[i] * column[i];
    residuals[position] = total + (bias - targets[position]);
  }

  private drop(position: number): void {
    const { rows, positions, optimum } = this;
    this.countLength(optimum.variables.lengths[position], -1);
    optimum.margin.drop(position);
    optimum.path.forgetColumn();
    const [leaving, last] = [rows[position], rows[rows.length - 1]];
    rows[position] = last;
    positions.set(last, position).delete(leaving);
    rows.pop();
  }

  private reset(): void {
    const { variables, accuracy, margin } = this.optimum;
    variables.bias = 0;
    variables.epsilon = this.workshop.problem.epsilon;
    accuracy.drift = 0;
    margin.lift = 1;
  }

  private countLength(length: number, step: 1 | -1): void {
    if (length === 0) return;
    this.measurableRows += step;
    this.exponents += step * Math.round(2 * Math.log2(length));
  }

  /** Keeps the lift near the geometric mean of the kernel's diagonal. Returns whether it changed. */
  private followLengths(): boolean {
    const { margin } = this.optimum;
    const exponent = this.measurableRows > 0 ? Math.round(this.exponents / this.measurableRows) : 0;
    const lift = 2 ** Math.max(exponent, -500);
    if (Math.abs(Math.log2(lift / margin.lift)) < MOST_LIFT_LAG) return false;
    margin.releaseAll();
    margin.lift = lift;
    return true;
  }
}
