/**
 * Keeps the slacks `V = C Y - A` of a joint multiclass problem from one update to the next. They are its whole state:
 * kernel values are computed anew for each run of sweeps, so a learner at rest takes memory linear in its rows.
 */

import { beginJob } from '../../backend/budget.js';
import { requireMemory } from '../../backend/memory.js';
import type { JointProblem } from '../../backend/problems/multiplicative.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow, WidemarginError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import { finiteNumber, nested, nonNegativeNumber, oneOf, optional, parseOptions } from '../../core/options.js';
import { runSync, type Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import type { Label } from '../../data/labels.js';
import { unitOfSize } from '../../fit/target-spread.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import { doubles, ensure } from '../../io/model-file/checks.js';
import { isRadial, type KernelData } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import type { Change, Engine, Frame, HeldMachine, HeldRow, LearnerRuntime, Solution } from '../engine.js';
import type { ResolvedLearner } from '../options.js';
import { stackRows } from '../rows.js';

export interface MultiplicativeSettings extends ResolvedLearner {
  readonly C: number;
  readonly formulation: 'crammer-singer' | 'decoupled';
  readonly stopping: JointProblem['stopping'];
  readonly maxIterations: number;
}

/** With costs and kernel values within this, no square that a sweep forms can overflow. */
const LARGEST = 1e30;
/** The slacks before and after, and the backend's working copies. */
const COPIES_OF_SLACKS = 12;
const MEMORY_ADVICE = 'Or hold fewer rows, with the window option.';
/** Unlike the batch solvers, sweeps are slowest with a wide kernel. */
const ADVICE = 'Use OnlineSVC, which is exact, make the sweeps easier (fewer rows, a lower C or a narrower kernel)';

const UNSWEPT: Outcome = Object.freeze({ stopReason: 'converged', iterations: 0, precision: 'double' });

const savedRules = {
  slacks: doubles,
  outcome: nested<Outcome>({
    stopReason: oneOf('converged', 'max-iterations', 'time-limit'),
    iterations: nonNegativeNumber,
    objective: optional(finiteNumber),
    kktViolation: optional(nonNegativeNumber),
    dualityGap: optional(finiteNumber),
    precision: oneOf('double'),
  }),
};

/** Where the last run of sweeps ended. */
interface Settled {
  /** By id. */
  readonly rows: readonly HeldRow[];
  readonly classes: readonly Label[];
  /** Rows x classes. Empty with fewer than two classes. */
  readonly slacks: Float64Array;
  /** Its iterations are over the learner's life. */
  readonly outcome: Outcome;
}

export class MultiplicativeEngine implements Engine {
  private readonly rows = new Set<HeldRow>();
  private readonly coupled: boolean;
  private settled: Settled = { rows: [], classes: [], slacks: new Float64Array(0), outcome: UNSWEPT };
  /** Whether rows have come or gone since then. */
  private isBehind = false;
  /** Every class that has had a row since then. */
  private labels = new Set<Label>();
  private threads = 1;

  constructor(
    private readonly options: MultiplicativeSettings,
    private readonly frame: Frame,
    private readonly runtime: LearnerRuntime,
  ) {
    this.coupled = options.formulation === 'crammer-singer';
  }

  check(row: HeldRow): void {
    const cost = this.options.C * row.weight;
    if (cost > LARGEST || (this.coupled && cost < 1 / LARGEST)) {
      const message = `C times the row's weight is ${cost}, which is out of range. Bring them nearer to 1.`;
      throw new WidemarginError('NUMERIC_OVERFLOW', message);
    }
    if (!(this.magnitude(row) < LARGEST)) throw numericOverflow("The row's kernel value");
    this.requireRoom(this.rows.size + 1, this.labels.size + Number(!this.labels.has(row.target)));
  }

  *update({ leaving, arriving, moreFollow }: Change): Task<void> {
    if (leaving) this.rows.delete(leaving);
    if (arriving) this.enter(arriving);
    this.isBehind = true;
    if (!moreFollow) yield* this.catchUp();
  }

  *start(rows: readonly HeldRow[], settings: Job): Task<void> {
    for (const row of rows) this.enter(row);
    this.requireRoom(rows.length, this.labels.size);
    yield* this.settle(settings);
  }

  solution(): Solution {
    runSync(this.catchUp());
    const { classes, outcome } = this.settled;
    const head = { task: 'classification', classes: Object.freeze([...classes]), multiclass: 'ovr' } as const;
    const summary = {
      outcomes: [outcome],
      solver: 'multiplicative',
      threads: this.threads,
      warnings: [],
      advice: ADVICE,
    };
    return { head, machines: this.machines(), ...summary, refactorizations: 0, refits: 0 };
  }

  save(): unknown {
    runSync(this.catchUp());
    return { slacks: this.settled.slacks.slice(), outcome: { ...this.settled.outcome } };
  }

  *restore(rows: readonly HeldRow[], saved: unknown): Task<void> {
    const { slacks, outcome } = parseOptions('The engine', saved, savedRules);
    for (const row of rows) this.enter(row);
    const classes = classesOf(rows);
    this.requireRoom(rows.length, classes.length);
    ensure(slacks.length === (classes.length < 2 ? 0 : rows.length * classes.length), 'coefficients');
    yield* inChunks(slacks.length, 4, (from, to) => {
      ensure(
        slacks.subarray(from, to).every((slack) => slack > 0 && slack < LARGEST ** 2),
        'coefficients',
      );
    });
    this.settled = { rows, classes, slacks, outcome };
  }

  private enter(row: HeldRow): void {
    this.rows.add(row);
    this.labels.add(row.target);
  }

  private requireRoom(rows: number, classes: number): void {
    requireMemory(this.runtime.budget, 8 * COPIES_OF_SLACKS * rows * classes, MEMORY_ADVICE);
  }

  /** The row's kernel value with itself, or for a radial kernel the root of what its distances are made from. */
  private magnitude(row: HeldRow): number {
    const { kernel, scaling } = this.frame;
    const radial = isRadial(kernel.name);
    const rows = stackRows([row], this.frame);
    const own = runSync(createRowKernel({ rows, scaling, kernel: radial ? LINEAR_KERNEL : kernel }));
    own.setQuery(rows, 0);
    return radial ? Math.sqrt(kernel.gamma * Math.abs(own.value(0))) : Math.abs(own.value(0));
  }

  private *catchUp(): Task<void> {
    if (!this.isBehind) return;
    const { threads, timeLimitSeconds = Infinity } = this.options;
    yield* this.settle(
      beginJob({ budget: this.runtime.budget, threads, deadline: performance.now() + 1000 * timeLimitSeconds }),
    );
  }

  private *settle(settings: Job): Task<void> {
    const { C, stopping, tolerance, maxIterations: maxSweeps } = this.options;
    const rows = [...this.rows].sort((a, b) => a.id - b.id);
    const classes = classesOf(rows);
    let slacks: Float64Array = new Float64Array(0);
    let outcome: Outcome = { ...UNSWEPT, iterations: this.settled.outcome.iterations };
    if (classes.length >= 2) {
      const places = new Map(classes.map((label, place) => [label, place]));
      const labels = Int32Array.from(rows, ({ target }) => places.get(target) as number);
      const costs = Float64Array.from(rows, ({ weight }) => C * weight);
      slacks = yield* this.startingSlacks(rows, classes);
      const data = { rows: stackRows(rows, this.frame), kernel: this.frame.kernel, scaling: this.frame.scaling };
      const units = yield* this.unitsOf(data, costs);
      const shape = { data, labels, classCount: classes.length, costs, units, coupled: this.coupled };
      // Any sweep would count as the last if no coefficient could move by as much as the tolerance.
      const unit = stopping === 'move' ? unitOfSize(units.reduce((a, b) => Math.max(a, b))) : 1;
      const problem = { ...shape, stopping, tolerance: tolerance * unit, maxSweeps };
      const result = yield* this.runtime.backend.sweepMultiplicatively(problem, slacks, settings);
      outcome = { ...result, iterations: outcome.iterations + result.iterations };
      this.threads = settings.usage.threads;
    }
    this.settled = { rows, classes, slacks, outcome };
    this.labels = new Set(classes);
    this.isBehind = false;
  }

  /** A slack is small only if it is so beside the row's cost, and in its effect on the row's own scores. */
  private *unitsOf(data: KernelData, costs: Float64Array): Task<Float64Array> {
    const kernel = yield* createRowKernel(data);
    const units = new Float64Array(costs.length);
    yield* inChunks(costs.length, 2 * kernel.cost, (from, to) => {
      for (let row = from; row < to; row++) {
        kernel.setQuery(data.rows, row);
        units[row] = Math.min(1 / Math.abs(kernel.value(row)), this.coupled ? costs[row] : 1);
      }
    });
    return units;
  }

  /** The last solution where there is one. A new row or class starts at `A = -1`, or if coupled at an even share. */
  private *startingSlacks(rows: readonly HeldRow[], classes: readonly Label[]): Task<Float64Array> {
    const { settled, coupled } = this;
    const { C } = this.options;
    const earlierRows = new Map(settled.slacks.length > 0 ? settled.rows.map((row, place) => [row, place]) : []);
    const earlierClasses = new Map(settled.classes.map((label, place) => [label, place]));
    const width = classes.length;
    const slacks = new Float64Array(rows.length * width);
    yield* inChunks(rows.length, 64 * width, (from, to) => {
      for (let i = from; i < to; i++) {
        const [cost, place, own] = [
          C * rows[i].weight,
          earlierRows.get(rows[i]),
          slacks.subarray(i * width, (i + 1) * width),
        ];
        for (const [p, label] of classes.entries()) {
          const column = earlierClasses.get(label);
          if (place !== undefined && column !== undefined) {
            own[p] = settled.slacks[place * settled.classes.length + column];
          } else {
            own[p] = coupled ? cost / width : 1 + (label === rows[i].target ? cost : 0);
          }
        }
        const scale = coupled ? cost / sum(own) : 1;
        for (let p = 0; p < width; p++) own[p] *= scale;
      }
    });
    return slacks;
  }

  /** One for each class, or for two classes their difference. Coefficients that are rounding error are left out. */
  private machines(): HeldMachine[] {
    const { rows, classes, slacks } = this.settled;
    const columns = classes.map((label, p) =>
      rows.map(
        ({ target, weight }, i) => (target === label ? this.options.C * weight : 0) - slacks[i * classes.length + p],
      ),
    );
    const functions = classes.length === 2 ? [columns[1].map((value, i) => value - columns[0][i])] : columns;
    return functions.map((all) => {
      const least = Number.EPSILON * all.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      const isKept = (_: unknown, i: number): boolean => Math.abs(all[i]) > least;
      return { rows: rows.filter(isKept), coefficients: all.filter(isKept), intercept: 0 };
    });
  }
}

function classesOf(rows: readonly HeldRow[]): Label[] {
  return [...new Set(rows.map(({ target }) => target))].sort((a, b) => (a < b ? -1 : 1));
}
