/** Takes one machine's variables from any feasible point to the optimum, by moves along the path. */

import type { MarginStore } from '../../backend/problems/online.js';
import type { StopReason } from '../../backend/problems/outcome.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { dot } from '../../math/cholesky.js';
import { Accuracy } from './accuracy.js';
import { MarginSet } from './margin-set.js';
import { Path, type Tally } from './path.js';
import { sideOf, Variables } from './variables.js';

export interface TubeSettings {
  /** Half the tube's width. With `nu`, only where it begins. */
  readonly epsilon: number;
  /** If present, epsilon is the multiplier of `sum |v| <= nu * sum upper`. */
  readonly nu?: number;
  readonly tolerance: number;
}

/** Shares of the variables' summed size, by which their sum and that size may be off. */
const SUM_NOISE = 1e-14;
const MASS_NOISE = 1e-13;
/** A factor that is built in no particular order takes only rows that are clearly independent. */
const LEAST_REBUILT_PIVOT = 1e-8;
/** Corrections in a row, beyond which the factor is taken to be spoilt. */
const MOST_CORRECTIONS = 4;
const MOST_REBUILDS = 3;
/** How far the members' errors may be magnified in a row that depends on them. */
const MOST_AMPLIFICATION = 1e4;
const MOST_RECOMPUTED_MEMBERS = 8;

interface Violator {
  readonly position: number;
  /** In which its variable should move. */
  readonly direction: number;
  readonly violation: number;
}

export class Optimum {
  readonly variables: Variables;
  readonly margin: MarginSet;
  readonly accuracy: Accuracy;
  readonly path: Path;

  constructor(
    store: MarginStore,
    private readonly settings: TubeSettings,
    private readonly tally: Tally,
  ) {
    this.variables = new Variables(settings.epsilon);
    this.margin = new MarginSet(store, this.variables);
    this.accuracy = new Accuracy(this.variables, this.margin, settings.tolerance);
    this.path = new Path(this.variables, this.margin, this.accuracy, tally);
  }

  /** However it ends, the point is feasible. `stalled` asks for a better start. */
  *settle(mostSteps: number, deadline: number): Task<StopReason> {
    const ending = yield* this.attempt(mostSteps, deadline);
    if (ending !== 'stalled') return ending;
    this.tally.refactorizations++;
    yield* this.rebuild();
    return yield* this.attempt(mostSteps, deadline);
  }

  private *attempt(mostSteps: number, deadline: number): Task<StopReason> {
    const { path, accuracy, margin } = this;
    path.allowSteps(mostSteps);
    let [rebuilds, corrections, tubeFits, sumIsCorrected] = [0, 0, 0, false];
    for (let moves = 0; moves <= mostSteps; moves++) {
      accuracy.measure();
      if (accuracy.hasDrifted) {
        if (++rebuilds > MOST_REBUILDS) break;
        this.tally.refactorizations++;
        yield* this.rebuild();
      }
      const offEdge = this.hasMemberOffEdge();
      let move: Task<boolean> | undefined;
      if (offEdge || (!sumIsCorrected && margin.size > 0 && Math.abs(accuracy.sum) > SUM_NOISE * accuracy.mass)) {
        if (++corrections > MOST_CORRECTIONS) break;
        sumIsCorrected = true;
        move = path.correct(offEdge);
      } else {
        corrections = 0;
        const worst = this.worstViolator();
        if (worst && this.pinsTube(worst) && ++tubeFits <= MOST_CORRECTIONS && path.fitTubeTo(worst.position)) continue;
        move = worst ? path.drive(worst.position, worst.direction) : this.resizeTube();
      }
      if (!move) {
        this.center();
        return 'converged';
      }
      if (deadline < Infinity && isLate({ deadline })) return 'time-limit';
      if (!(yield* move)) break;
      yield;
    }
    return 'stalled';
  }

  /** Computes the residuals and the factor anew from the values. */
  *rebuild(): Task<void> {
    const { variables, margin, path } = this;
    const { values, residuals, targets, count, bias } = variables;
    margin.releaseAll();
    for (let i = 0; i < count; i++) residuals[i] = bias - targets[i];
    for (let position = 0; position < count; position++) {
      const value = values[position];
      if (value === 0) continue;
      const column = path.columnOf(position);
      for (let i = 0; i < count; i++) residuals[i] += value * column[i];
      if (variables.isFree(position)) margin.tryAdmit(position, Math.sign(value), column, LEAST_REBUILT_PIVOT);
      yield;
    }
    this.accuracy.drift = 0;
  }

  /** The sides that have a multiplier of their own; 0 stands for both together. Needs a fresh `measure`. */
  private get multiplierSides(): number[] {
    const { nu } = this.settings;
    const { mass, capacity } = this.accuracy;
    const isTight = nu !== undefined && (this.variables.epsilon > 0 || mass >= nu * capacity * (1 - MASS_NOISE));
    return isTight ? [1, -1] : [0];
  }

  /** The dual objective and the gap of the most violating pair, both as LIBSVM's. */
  measures(): { objective: number; kktViolation: number } {
    const { variables, accuracy } = this;
    const { values, residuals, targets, count, bias, epsilon } = variables;
    accuracy.measure();
    let objective = this.settings.nu === undefined ? epsilon * accuracy.mass : 0;
    for (let i = 0; i < count; i++) objective += (values[i] * (residuals[i] - targets[i] - bias)) / 2;
    const gaps = this.multiplierSides.map((side) => variables.allowedShifts(side)).map(([least, most]) => least - most);
    const isInDoubt = accuracy.largestAllowance > accuracy.acceptable;
    return { objective, kktViolation: Math.max(isInDoubt ? this.residualError() : 0, ...gaps) };
  }

  /** How far the running residuals are from fresh sums, on the longest row and on a few members. */
  private residualError(): number {
    const { values, residuals, targets, lengths, count, bias } = this.variables;
    let longest = 0;
    for (let i = 1; i < count; i++) if (lengths[i] > lengths[longest]) longest = i;
    const errors = [longest, ...this.margin.members.slice(0, MOST_RECOMPUTED_MEMBERS)].map((position) => {
      const fresh = dot(values, this.path.columnOf(position), count) + bias - targets[position];
      const side = Math.sign(values[position]);
      // A row that lies far from its edge meets its condition whatever the error.
      const room = this.variables.isFree(position) ? 0 : Math.abs(this.variables.aboveEdge(position, side));
      return Math.abs(fresh - residuals[position]) - room;
    });
    return Math.max(0, ...errors);
  }

  private hasMemberOffEdge(): boolean {
    const { variables, accuracy } = this;
    return this.margin.members.some(
      (position) =>
        !(Math.abs(variables.aboveEdge(position, variables.sides[position])) <= accuracy.allowance(position)),
    );
  }

  private worstViolator(): Violator | undefined {
    const { variables, accuracy } = this;
    const { values, lower, upper, sides, count } = variables;
    let worst: Violator | undefined;
    let least = accuracy.base;
    for (let i = 0; i < count; i++) {
      const value = values[i];
      const below = value < upper[i] ? -variables.aboveEdge(i, sideOf(value, 1)) : 0;
      const above = value > lower[i] ? variables.aboveEdge(i, sideOf(value, -1)) : 0;
      if (below <= least && above <= least) continue;
      const violation = Math.max(below, above);
      if (sides[i] !== 0 || violation <= accuracy.allowance(i)) continue;
      worst = { position: i, direction: below > above ? 1 : -1, violation };
      least = violation;
    }
    return worst;
  }

  /** Whether it is a row that holds epsilon in place, and is off its edge by rounding alone. */
  private pinsTube({ position, violation }: Violator): boolean {
    if (this.settings.nu === undefined || !this.variables.isFree(position)) return false;
    return violation < MOST_AMPLIFICATION * this.accuracy.allowance(position);
  }

  private resizeTube(): Task<boolean> | undefined {
    const { nu } = this.settings;
    if (nu === undefined) return undefined;
    const { mass, capacity } = this.accuracy;
    const wanted = nu * capacity;
    const isMet = Math.abs(mass - wanted) <= MASS_NOISE * wanted || (mass < wanted && this.variables.epsilon === 0);
    return isMet ? undefined : this.path.resizeTube(wanted);
  }

  /**
   * Where no variable is strictly inside its range, a multiplier is not unique, and LIBSVM takes the middle of its
   * interval. Doing so at once also keeps the bias from recalling the target of a row that has gone.
   */
  private center(): void {
    const { variables } = this;
    const [first, second = first] = this.multiplierSides.map((side) => this.centeringShift(side));
    if (first === 0 && second === 0) return;
    variables.shiftBias((first + second) / 2);
    variables.epsilon = Math.max(0, variables.epsilon + (first - second) / 2);
    this.accuracy.noteStep(0, Math.abs(first) + Math.abs(second));
  }

  /** Releases the members of a side if none of them holds its multiplier in place. */
  private centeringShift(side: number): number {
    const { variables, margin, accuracy } = this;
    const { values, sides } = variables;
    const own = margin.members.filter((position) => side === 0 || sides[position] === side);
    const nearestEnd = (position: number): number => {
      const bound = variables.end(position, sides[position], sides[position]);
      return Math.abs(values[position]) < Math.abs(bound) / 2 ? 0 : bound;
    };
    const distance = (position: number): number => Math.abs(values[position] - nearestEnd(position));
    if (own.some((position) => distance(position) > accuracy.residue(position))) return 0;
    for (const position of own) {
      const change = nearestEnd(position) - values[position];
      values[position] = nearestEnd(position);
      if (change !== 0) {
        const column = this.path.columnOf(position);
        for (let i = 0; i < variables.count; i++) variables.residuals[i] += change * column[i];
      }
      margin.release(margin.members.indexOf(position));
    }
    const ends = variables.allowedShifts(side).filter(Number.isFinite);
    return ends.length > 0 ? (ends[0] + ends[ends.length - 1]) / 2 : 0;
  }
}
