/** The engine of the path-following learners: a machine for a regressor, or one for each class or pair of classes. */

import { beginJob } from '../../backend/budget.js';
import { requireMemory } from '../../backend/memory.js';
import type { DualProblem, DualSolution } from '../../backend/problems/dual.js';
import { numericOverflow, WidemarginError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import { nested, nonNegativeNumber, parseOptions, rule } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { invalidTarget, type Label } from '../../data/labels.js';
import {
  epsilonRegression,
  type Formulation,
  hingeClassification,
  nuRegression,
} from '../../estimators/dual/formulations.js';
import { targetUnit } from '../../fit/target-spread.js';
import type { Head } from '../../inference/state.js';
import { ensure } from '../../io/model-file/checks.js';
import type { Change, Engine, Frame, HeldRow, LearnerRuntime, Solution } from '../engine.js';
import type { ResolvedLearner } from '../options.js';
import { stackRows } from '../rows.js';
import { Machine, type PathProblem, type PathSides, type Workshop } from './machine.js';
import type { Tally } from './path.js';
import { Points } from './points.js';
import { inSavedOrder, restoreMachine, savedMachineRule, saveMachine } from './saved-machine.js';

/** `multiclass` is present for a classifier. */
export type PathOptions = ResolvedLearner &
  Omit<PathProblem, 'tolerance'> & { readonly multiclass?: 'ovo' | 'ovo-min' | 'ovr' };

/** With costs, targets and kernel values within this, no product or square that an update forms can overflow. */
const LARGEST = 1e50;
const MOST_PAIRED_CLASSES = 256;
/** The batch solver only has to come near. The path does the rest. */
const BATCH_TOLERANCE = 1e-3;
const MEMORY_ADVICE = 'Or hold fewer rows, with the window option.';
const ADVICE =
  "Center and scale the columns (by fixed constants, or by start with scale: 'standard'), remove rows with wild values, lower C or degree";

const savedRules = {
  tally: nested<Tally>({ steps: nonNegativeNumber, refactorizations: nonNegativeNumber, refits: nonNegativeNumber }),
  machines: rule<unknown[]>('a list', Array.isArray),
};

export class PathEngine implements Engine, Workshop {
  readonly points: Points;
  readonly tally: Tally = { steps: 0, refactorizations: 0, refits: 0 };
  private readonly classSizes = new Map<Label, number>();
  private machines: Machine[] = [];
  private machineBytes = 0;

  constructor(
    readonly problem: PathOptions,
    private readonly frame: Frame,
    private readonly runtime: LearnerRuntime,
  ) {
    this.points = new Points(runtime.backend.createPointStore(frame.kernel), frame);
  }

  /** Of a regressor. */
  get epsilon(): number {
    return this.machines[0]?.optimum.variables.epsilon ?? this.problem.epsilon;
  }

  check(row: HeldRow): void {
    const { C, multiclass } = this.problem;
    if (!(this.points.diagonal(row) < LARGEST)) throw numericOverflow("The row's kernel value");
    if (!multiclass && Math.abs(row.target as number) > LARGEST) {
      throw outOfRange(`The target ${row.target} is too large to learn. Divide the targets by a constant.`);
    }
    if (Math.abs(Math.log(C)) + Math.abs(Math.log(row.weight)) > Math.log(LARGEST)) {
      throw outOfRange(`C is ${C} and the row's weight ${row.weight}, which is out of range. Bring them nearer to 1.`);
    }
    if (!this.classSizes.has(row.target)) this.requireRoomForClasses(this.classSizes.size + 1);
    requireMemory(this.runtime.budget, this.points.bytes + this.machineBytes, MEMORY_ADVICE);
  }

  *update(change: Change): Task<void> {
    const { leaving, arriving } = change;
    const { timeLimitSeconds } = this.problem;
    const deadline = timeLimitSeconds === undefined ? Infinity : performance.now() + 1000 * timeLimitSeconds;
    const classesChanged = [this.countClass(arriving, 1), this.countClass(leaving, -1)].includes(true);
    if (classesChanged || this.machines.length === 0) yield* this.regroup(leaving);
    if (arriving) this.points.place(arriving);
    for (const machine of this.machines) yield* machine.update(change, deadline);
    if (leaving) this.points.clear(leaving);
    this.countBytes();
  }

  *start(rows: readonly HeldRow[], settings: Job): Task<void> {
    yield* this.placeAll(rows);
    yield* this.regroup();
    const solutions = yield* this.solveInBatch(this.machines, rows, settings);
    for (const [k, machine] of this.machines.entries()) {
      const { lower, upper } = machine.optimum.variables;
      const values = solutions[k]?.values ?? new Float64Array(0);
      const perRow = values.length / machine.rows.length;
      const isFree = (value: number, at: number): boolean =>
        value !== 0 && value > lower[Math.floor(at / perRow)] && value < upper[Math.floor(at / perRow)];
      this.reserve(machine.bytes(values.filter(isFree).length));
      yield* machine.finishBatch(solutions[k], settings.deadline ?? Infinity);
    }
    this.countBytes();
  }

  *refit(machine: Machine, deadline: number): Task<DualSolution | undefined> {
    const settings = beginJob({ budget: this.runtime.budget, threads: this.problem.threads, deadline });
    return (yield* this.solveInBatch([machine], machine.rows, settings))[0];
  }

  solution(): Solution {
    const { multiclass } = this.problem;
    const classes = Object.freeze(this.classes);
    const head: Head = multiclass ? { task: 'classification', classes, multiclass } : { task: 'regression' };
    // Two classes need one machine. The first class's own is kept for when a third arrives.
    const machines = classes.length === 2 ? this.machines.slice(-1) : this.machines;
    const { steps, refactorizations, refits } = this.tally;
    const outcomes = machines.map((machine, k) => ({ ...machine.outcome(), iterations: k === 0 ? steps : 0 }));
    const summary = { outcomes, solver: 'path', threads: 1, warnings: [], advice: ADVICE, refactorizations, refits };
    return { head, machines: machines.map((machine) => machine.expansion()), ...summary };
  }

  save(): unknown {
    return { tally: { ...this.tally }, machines: this.machines.map(saveMachine) };
  }

  *restore(rows: readonly HeldRow[], state: unknown): Task<void> {
    const { tally, machines } = parseOptions('The engine', state, savedRules);
    Object.assign(this.tally, tally);
    yield* this.placeAll(rows);
    if (rows.length === 0) return;
    const allSides = this.allSides();
    ensure(machines.length === allSides.length, 'machines');
    for (const [k, sides] of allSides.entries()) {
      const saved = savedMachineRule(machines[k], 'machine');
      const machine = new Machine(sides, this);
      const accepted = rows.filter((row) => machine.accepts(row));
      yield* machine.fill(inSavedOrder(accepted, saved));
      this.reserve(machine.bytes(saved.members.length));
      yield* restoreMachine(machine, saved);
      this.machines.push(machine);
    }
  }

  private get classes(): Label[] {
    return [...this.classSizes.keys()].sort((a, b) => (a < b ? -1 : 1));
  }

  private allSides(): PathSides[] {
    const { classes } = this;
    if (!this.problem.multiclass) return [{}];
    if (this.problem.multiclass === 'ovr') return classes.map((positive) => ({ positive }));
    return classes.flatMap((negative, k) => classes.slice(k + 1).map((positive) => ({ negative, positive })));
  }

  /** Returns whether the class is new, or gone. */
  private countClass(row: HeldRow | undefined, step: 1 | -1): boolean {
    if (!row || !this.problem.multiclass) return false;
    const before = this.classSizes.get(row.target) ?? 0;
    if (before + step > 0) this.classSizes.set(row.target, before + step);
    else this.classSizes.delete(row.target);
    return before === 0 || before + step === 0;
  }

  /** Keeps the machines that the classes still need, and fills new ones with the placed rows but for one. */
  private *regroup(except?: HeldRow): Task<void> {
    const keyOf = ({ negative, positive }: PathSides): string => JSON.stringify([negative, positive]);
    const earlier = new Map(this.machines.map((machine) => [keyOf(machine.sides), machine]));
    let rows: HeldRow[] | undefined;
    this.machines = [];
    for (const sides of this.allSides()) {
      const kept = earlier.get(keyOf(sides));
      const machine = kept ?? new Machine(sides, this);
      this.machines.push(machine);
      if (kept) continue;
      rows ??= [...this.points.placed.keys()].filter((row) => row !== except).sort((a, b) => a.id - b.id);
      yield* machine.fill(rows.filter((row) => machine.accepts(row)));
      yield;
    }
  }

  private *placeAll(rows: readonly HeldRow[]): Task<void> {
    for (const row of rows) {
      this.points.place(row);
      this.countClass(row, 1);
      yield;
    }
    this.requireRoomForClasses(this.classSizes.size);
    this.reserve(0);
  }

  /** `rows` includes those of the machines. A machine whose optimum is zero, having one class or no row, gets nothing. */
  private *solveInBatch(
    machines: readonly Machine[],
    rows: readonly HeldRow[],
    settings: Job,
  ): Task<(DualSolution | undefined)[]> {
    const places = new Map(rows.map((row, place) => [row, place]));
    const problems = new Map<Machine, DualProblem>();
    let unit = 1;
    for (const machine of machines) {
      const targets = machine.optimum.variables.targets.slice(0, machine.rows.length);
      if (targets.every((target) => target === targets[0])) continue;
      if (!this.problem.multiclass) unit = yield* targetUnit(targets);
      const subproblem = {
        rows: Int32Array.from(machine.rows, (row) => places.get(row) as number),
        weights: Float64Array.from(machine.rows, ({ weight }) => weight),
        targets,
      };
      problems.set(machine, yield* this.formulation(machine.cost).problem(subproblem, 0));
      yield;
    }
    if (problems.size === 0) return [];
    const { frame, problem } = this;
    const data = { rows: stackRows(rows, frame), kernel: frame.kernel, scaling: frame.scaling };
    const solutions = yield* this.runtime.backend.solveDual(data, [...problems.values()], {
      ...settings,
      solver: 'auto',
      solverOptions: {},
      seed: problem.seed,
      tolerance: BATCH_TOLERANCE * unit,
      precision: problem.precision,
    });
    let next = 0;
    return machines.map((machine) => (problems.has(machine) ? solutions[next++] : undefined));
  }

  private formulation(cost: number): Formulation {
    const { multiclass, nu, epsilon } = this.problem;
    if (multiclass) return hingeClassification(cost);
    return nu === undefined ? epsilonRegression(cost, epsilon) : nuRegression(cost, nu);
  }

  private requireRoomForClasses(count: number): void {
    const { multiclass } = this.problem;
    if (!multiclass || multiclass === 'ovr' || count <= MOST_PAIRED_CLASSES) return;
    throw invalidTarget(
      `The learner would hold ${count} classes, but multiclass: '${multiclass}' takes at most ${MOST_PAIRED_CLASSES}. Use 'ovr'.`,
    );
  }

  private reserve(bytes: number): void {
    this.machineBytes += bytes;
    requireMemory(this.runtime.budget, this.points.bytes + this.machineBytes, MEMORY_ADVICE);
  }

  private countBytes(): void {
    this.machineBytes = this.machines.reduce((total, machine) => total + machine.bytes(), 0);
  }
}

function outOfRange(message: string): WidemarginError {
  return new WidemarginError('NUMERIC_OVERFLOW', message);
}
