/**
 * The moves of exact updates (Cauwenberghs and Poggio, 2001; Ma, Theiler and Perkins, 2003; Gu and others, 2015).
 *
 * One thing is pushed, a variable or epsilon, while the members and the bias change so that every member stays on its
 * edge. All is then linear up to the next event: a member reaches an end of its range and leaves, or another row reaches
 * an edge and joins. A row that cannot join, because it depends on the members or keeps coming back without progress, is
 * passed over. It may then violate its condition, and is driven in its own turn. So a row outside the margin set may
 * have any value in its range.
 *
 * Each move returns false if it ran out of steps or broke down.
 */
import type { Task } from '../../core/task.js';
import type { Accuracy } from './accuracy.js';
import type { MarginSet } from './margin-set.js';
import { sideOf, type Variables } from './variables.js';

/** A rate under this share of the terms that made it counts as zero. */
const RATE_NOISE = 64 * Number.EPSILON;
/** A row may pass its edge by this share of the allowance, so that of several at one edge the fastest joins. */
const TIE_SHARE = 2 ** -10;
/** How often in one move a row may join without the path having advanced. */
const MOST_IDLE_JOINS = 3;

/** Counts over a learner's life. */
export interface Tally {
  steps: number;
  refactorizations: number;
  refits: number;
}

/** What ends a step. */
type Event =
  | { readonly step: number; readonly kind: 'goal' | 'end' }
  | { readonly step: number; readonly kind: 'leave'; readonly member: number }
  | { readonly step: number; readonly kind: 'join'; readonly position: number; readonly direction: number };

/** The variable that is pushed. */
interface Driven {
  readonly position: number;
  readonly direction: number;
  readonly side: number;
}

export class Path {
  private stepLimit = Infinity;
  /** The row whose kernel values are in `drivenColumn`, or -1. */
  private loaded = -1;
  private readonly idleJoins = new Map<number, number>();
  /** Of the present direction. `extent` sums each variable's speed times its reach. */
  private biasRate = 0;
  private epsilonRate = 0;
  private massRate = 0;
  private extent = 0;

  constructor(
    private readonly variables: Variables,
    private readonly margin: MarginSet,
    private readonly accuracy: Accuracy,
    private readonly tally: Tally,
  ) {}

  /** Moves give up after this many more steps. */
  allowSteps(count: number): void {
    this.stepLimit = this.tally.steps + count;
  }

  /** To be called when rows come or go. */
  forgetColumn(): void {
    this.loaded = -1;
  }

  columnOf(position: number): Float64Array {
    if (this.loaded !== position) this.margin.store.column(position, this.variables.drivenColumn);
    this.loaded = position;
    return this.variables.drivenColumn;
  }

  /** Pushes a variable that violates its condition, until it meets its edge or the end of its range. */
  *drive(position: number, direction: number): Task<boolean> {
    const { variables, margin } = this;
    const driven = this.begin(position, direction);
    while (this.aimAlong(driven)) {
      let own = this.ownEnd(driven);
      const speed = direction * variables.rates[position];
      const step = Math.max(0, -direction * variables.aboveEdge(position, driven.side)) / speed;
      if (speed > 0 && step <= own.step) own = { step, kind: 'goal' };
      const event = this.firstJoin(this.firstLeave(own), position);
      if (!this.advance(event, driven)) return false;
      if (event.kind === 'goal') margin.tryAdmit(position, driven.side, this.columnOf(position));
      if (event.kind === 'goal' || event.kind === 'end') return true;
      if (event.kind === 'join') this.tryJoin(event.position, event.direction);
      yield;
    }
    return false;
  }

  /** Pushes a variable to zero, whatever its residual. */
  *unlearn(position: number): Task<boolean> {
    const { variables, margin } = this;
    if (variables.sides[position] !== 0) margin.release(margin.members.indexOf(position));
    if (variables.values[position] === 0) return true;
    const driven = this.begin(position, -Math.sign(variables.values[position]));
    // If no row can take up the value, it is only rounding error.
    while (margin.size > 0 || this.admitNearest(driven)) {
      if (!this.aimAlong(driven)) return false;
      const event = this.firstJoin(this.firstLeave(this.ownEnd(driven)), position);
      if (!this.advance(event, driven)) return false;
      if (event.kind === 'end') break;
      if (event.kind === 'join') this.tryJoin(event.position, event.direction);
      yield;
    }
    return true;
  }

  /** Pushes epsilon until the variables' sizes sum to `mass`, or it is zero. */
  *resizeTube(mass: number): Task<boolean> {
    const { variables, accuracy } = this;
    const direction = Math.sign(accuracy.mass - mass);
    this.idleJoins.clear();
    while (direction * (accuracy.mass - mass) > 0) {
      if (!this.aimAtEpsilon(direction)) return false;
      const own = this.massReached(mass, { step: direction < 0 ? variables.epsilon : Infinity, kind: 'end' });
      const event = this.firstJoin(this.firstLeave(own), -1);
      if (!this.advance(event)) return false;
      if (event.kind === 'goal' || event.kind === 'end') break;
      if (event.kind === 'join' && !this.tryJoin(event.position, event.direction)) {
        if (!(yield* this.exchange(event.position, event.direction, mass))) return false;
      }
      yield;
    }
    return true;
  }

  /**
   * A row that an exchange left inside its range is what fixes epsilon. So when rounding has taken it off its edge, it is
   * epsilon that must move, and only slightly. Returns whether it did.
   */
  fitTubeTo(position: number): boolean {
    const { variables } = this;
    const side = Math.sign(variables.values[position]);
    if (!this.aimAtEpsilon(1)) return false;
    const change = -variables.aboveEdge(position, side) / (variables.rates[position] + side);
    if (!(Math.abs(change) < variables.epsilon) || !this.aimAtEpsilon(Math.sign(change))) return false;
    return this.advance(this.firstLeave({ step: Math.abs(change), kind: 'goal' }));
  }

  /**
   * Brings the variables' sum back to zero and, if asked, the members back to their edges. Other rows are not watched,
   * so some may be left in violation.
   */
  *correct(toEdges: boolean): Task<boolean> {
    const { variables, margin } = this;
    for (let excess = this.accuracy.sum; margin.size > 0; ) {
      for (const [k, position] of margin.members.entries()) {
        margin.rates[k] = toEdges ? -variables.aboveEdge(position, variables.sides[position]) : 0;
      }
      if (!this.aim(margin.solve(-excess), 0)) return false;
      const event = this.firstLeave({ step: 1, kind: 'goal' });
      if (!this.advance(event)) return false;
      if (event.kind === 'goal') break;
      excess *= 1 - event.step;
      yield;
    }
    return true;
  }

  /**
   * A row that depends on the members has met its edge, as happens with a kernel of low rank. It can trade value with
   * them at no change to any residual, until one of them makes way or the sizes sum to `mass`.
   */
  private *exchange(position: number, direction: number, mass: number): Task<boolean> {
    const driven = { position, direction, side: sideOf(this.variables.values[position], direction) };
    while (this.aimAlong(driven)) {
      const event = this.firstLeave(this.massReached(mass, this.ownEnd(driven)));
      if (!this.advance(event, driven)) return false;
      if (event.kind === 'goal') this.accuracy.mass = mass;
      if (event.kind !== 'leave' || this.margin.tryAdmit(position, driven.side, this.columnOf(position))) return true;
      yield;
    }
    return false;
  }

  private begin(position: number, direction: number): Driven {
    this.idleJoins.clear();
    return { position, direction, side: sideOf(this.variables.values[position], direction) };
  }

  /** With no member to balance it the variable cannot move, and the bias moves in its place. */
  private aimAlong(driven: Driven): boolean {
    const { margin } = this;
    if (margin.size === 0) return this.aim(driven.direction, 0);
    const column = this.columnOf(driven.position);
    for (let k = 0; k < margin.size; k++) margin.rates[k] = -driven.direction * column[margin.members[k]];
    return this.aim(margin.solve(-driven.direction), 0, driven);
  }

  private aimAtEpsilon(direction: number): boolean {
    const { variables, margin } = this;
    for (let k = 0; k < margin.size; k++) margin.rates[k] = -direction * variables.sides[margin.members[k]];
    return this.aim(margin.size > 0 ? margin.solve(0) : 0, direction);
  }

  /** Completes a direction from the members' rates. Returns whether a step may be taken. */
  private aim(biasRate: number, epsilonRate: number, driven?: Driven): boolean {
    const { margin, accuracy } = this;
    const { rates, drivenColumn, sides, count } = this.variables;
    let [massRate, extent] = driven ? [driven.side * driven.direction, accuracy.reach(driven.position)] : [0, 0];
    for (let k = 0; k < margin.size; k++) {
      massRate += sides[margin.members[k]] * margin.rates[k];
      extent += Math.abs(margin.rates[k]) * accuracy.reach(margin.members[k]);
    }
    if (driven)
      for (let i = 0, { direction } = driven; i < count; i++) rates[i] = direction * drivenColumn[i] + biasRate;
    else rates.fill(biasRate, 0, count);
    margin.store.addColumns(margin.rates, rates);
    this.biasRate = biasRate;
    this.epsilonRate = epsilonRate;
    this.massRate = massRate;
    this.extent = extent;
    return this.tally.steps < this.stepLimit && Number.isFinite(extent + biasRate);
  }

  private ownEnd({ position, side, direction }: Driven): Event {
    const { variables } = this;
    const room = Math.abs(variables.end(position, side, direction) - variables.values[position]);
    return { step: this.margin.size > 0 ? room : Infinity, kind: 'end' };
  }

  /** This and the next two return an event of their own if it comes before `first`. */
  private massReached(mass: number, first: Event): Event {
    const step = (mass - this.accuracy.mass) / this.massRate;
    return step >= 0 && step <= first.step ? { step, kind: 'goal' } : first;
  }

  private firstLeave(first: Event): Event {
    const { variables } = this;
    const { members, rates } = this.margin;
    let [step, member] = [first.step, -1];
    for (let k = 0; k < members.length; k++) {
      if (rates[k] === 0) continue;
      const position = members[k];
      const end = variables.end(position, variables.sides[position], Math.sign(rates[k]));
      const own = Math.abs((end - variables.values[position]) / rates[k]);
      if (own >= step) continue;
      step = own;
      member = k;
    }
    return member < 0 ? first : { step, kind: 'leave', member };
  }

  private firstJoin(first: Event, except: number): Event {
    const { variables, epsilonRate, accuracy } = this;
    const tie = TIE_SHARE * accuracy.base;
    let [event, bound] = [first, first.step];
    for (let i = this.nextNearEdge(0, bound); i < variables.count; i = this.nextNearEdge(i + 1, bound)) {
      if (variables.sides[i] !== 0 || i === except) continue;
      const value = variables.values[i];
      for (let direction = 1; direction >= -1; direction -= 2) {
        const side = sideOf(value, direction);
        const speed = -direction * (variables.rates[i] + side * epsilonRate);
        const gap = direction * variables.aboveEdge(i, side);
        if (!(Math.max(gap, 0) + tie < bound * speed) || value === variables.end(i, direction, direction)) continue;
        if (gap < -accuracy.allowance(i) || speed <= this.rateNoise(i)) continue;
        if ((this.idleJoins.get(i) ?? 0) >= MOST_IDLE_JOINS) continue;
        bound = (Math.max(gap, 0) + tie) / speed;
        event = { step: Math.max(gap, 0) / speed, kind: 'join', position: i, direction };
      }
    }
    if (event.kind === 'join' && bound - event.step >= event.step) {
      this.idleJoins.set(event.position, (this.idleJoins.get(event.position) ?? 0) + 1);
    }
    return event;
  }

  /** Skips the rows that a step of this length cannot take to either edge, which is nearly all of them. */
  private nextNearEdge(from: number, step: number): number {
    const { residuals, rates, epsilon, count } = this.variables;
    const slack = this.accuracy.largestAllowance + (this.epsilonRate === 0 ? 0 : step);
    let i = from;
    while (i < count && Math.abs(Math.abs(residuals[i]) - epsilon) > slack + step * Math.abs(rates[i])) i++;
    return i;
  }

  private rateNoise(position: number): number {
    return RATE_NOISE * (this.extent * this.accuracy.reach(position) + Math.abs(this.biasRate));
  }

  /** Steps up to an event, and carries it out unless it is a joining. */
  private advance(event: Event, driven?: Driven): boolean {
    const { step } = event;
    if (!Number.isFinite(step)) return false;
    const { variables, margin, accuracy } = this;
    const { residuals, rates, sides, count } = variables;
    this.tally.steps++;
    for (let i = 0; i < count; i++) residuals[i] += step * rates[i];
    for (let k = 0; k < margin.size; k++) {
      const position = margin.members[k];
      const leaves = event.kind === 'leave' && event.member === k;
      this.move(position, sides[position], step * margin.rates[k], leaves ? Math.sign(margin.rates[k]) : 0);
    }
    if (driven && margin.size > 0) {
      this.move(driven.position, driven.side, step * driven.direction, event.kind === 'end' ? driven.direction : 0);
    }
    variables.bias += step * this.biasRate;
    variables.epsilon += step * this.epsilonRate;
    accuracy.mass += step * this.massRate;
    accuracy.noteStep(step * this.extent, step * this.biasRate);
    if (event.kind === 'leave') margin.release(event.member);
    return true;
  }

  /** Keeps a variable within its side. If `arrivesIn` is a direction, it lands exactly on that end. */
  private move(position: number, side: number, change: number, arrivesIn: number): void {
    const { variables } = this;
    const least = variables.end(position, side, -1);
    const most = variables.end(position, side, 1);
    const moved = arrivesIn === 0 ? variables.values[position] + change : arrivesIn * Infinity;
    variables.values[position] = Math.min(most, Math.max(least, moved));
  }

  private tryJoin(position: number, direction: number): boolean {
    const { values, spareColumn } = this.variables;
    this.margin.store.column(position, spareColumn);
    if (this.margin.tryAdmit(position, sideOf(values[position], direction), spareColumn)) return true;
    // While epsilon moves, the row is exchanged and may well be needed again.
    const joins = this.epsilonRate === 0 ? MOST_IDLE_JOINS : (this.idleJoins.get(position) ?? 0);
    this.idleJoins.set(position, joins);
    return false;
  }

  /** Shifts the bias to the first row that can move against the driven one, and makes that the only member. */
  private admitNearest({ position, direction }: Driven): boolean {
    const { variables } = this;
    const { values, lower, upper, count } = variables;
    let [nearest, least] = [-1, Infinity];
    for (let i = 0; i < count; i++) {
      if (i === position || values[i] === (direction > 0 ? lower[i] : upper[i])) continue;
      const gap = -direction * variables.aboveEdge(i, sideOf(values[i], -direction));
      if (gap < least) [nearest, least] = [i, gap];
    }
    if (nearest < 0) return false;
    variables.shiftBias(direction * least);
    this.accuracy.noteStep(0, least);
    return this.tryJoin(nearest, -direction);
  }
}
