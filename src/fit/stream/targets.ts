/** What a stream's targets add up to. Its classes are known only once all of it has been seen. */
import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { copyLabels, invalidTarget, type Label } from '../../data/labels.js';
import { copyTargets } from '../../data/targets.js';
import type { ClassifierHead, Head } from '../../inference/state.js';
import { type ClassOptions, classPlan } from '../class-plan.js';
import { classFactors, listedFactor } from '../class-weight.js';
import type { Resolved } from '../options.js';
import { type Batch, type Plan, singleMachinePlan } from '../plan.js';

export interface StreamTargets<H extends Head> {
  /** Checks a batch's `y` and turns it into numbers. It zeroes the weights of rows that can take no part. */
  read(y: unknown, weights: Float64Array): Float64Array;
  /** Ends the first pass, of this many rows. The plan's own rows are a summary: they only tell machines from classes. */
  plan(rows: number): Task<Plan<H>>;
  /** From what `read` gave to what a method is given. */
  resolve(batch: Batch): Batch;
}

export const realTargets: StreamTargets<{ task: 'regression' }> = {
  read: (y, weights) => copyTargets(y, weights.length),
  plan: () => singleMachinePlan({ task: 'regression' }, Float64Array.of(0), Float64Array.of(1)),
  resolve: (batch) => batch,
};

/** Without a limit, a continuous target would make memory grow with the stream. */
const MOST_CLASSES = 2 ** 16;

/** The classes in the order in which they turned up, and the sample weight of each. */
export interface ClassSummary {
  readonly labels: readonly Label[];
  readonly totals: Float64Array;
}

/** Numbers the classes as they turn up. */
export class ClassTargets implements StreamTargets<ClassifierHead> {
  private readonly numbers = new Map<Label, number>();
  private readonly labels: Label[] = [];
  private readonly totals: number[] = [];
  private readonly ignored: boolean[] = [];
  private positions: number[] = [];
  private factors: Float64Array | undefined;

  constructor(private readonly options: Resolved<ClassOptions>) {}

  get summary(): ClassSummary {
    return { labels: [...this.labels], totals: Float64Array.from(this.totals) };
  }

  read(y: unknown, weights: Float64Array): Float64Array {
    const labels = copyLabels(y, weights.length);
    const numbers = new Float64Array(labels.length);
    for (let row = 0; row < labels.length; row++) {
      const number = this.numbers.get(labels[row]) ?? this.add(labels[row]);
      numbers[row] = number;
      this.totals[number] += weights[row];
      if (this.ignored[number]) weights[row] = 0;
    }
    return numbers;
  }

  *plan(rows: number): Task<Plan<ClassifierHead>> {
    const { labels, totals } = this;
    // Up to two rows for each class are enough to show whether the stream has more than that.
    const length = Math.min(rows, 2 * labels.length);
    const summary = Array.from({ length }, (_, row) => labels[row % labels.length]);
    const weights = Float64Array.from(summary, (_, row) => totals[row] ?? 0);
    const plan = yield* classPlan(copyLabels(summary, length), weights, this.options);
    const positions = new Map(plan.head.classes.map((label, position) => [label, position]));
    this.positions = labels.map((label) => positions.get(label) ?? -1);
    this.factors = classFactors(this.options.classWeight, labels, Float64Array.from(totals));
    return plan;
  }

  resolve(batch: Batch): Batch {
    const { factors = [], positions } = this;
    const [weights, targets] = [batch.weights.slice(), batch.targets.slice()];
    for (let k = 0; k < targets.length; k++) {
      // A class that turns up only in a later pass counts for nothing. That pass fails at its end.
      const position = positions[targets[k]] ?? -1;
      weights[k] *= position < 0 ? 0 : factors[targets[k]];
      targets[k] = Math.max(position, 0);
    }
    return { ...batch, weights, targets };
  }

  private add(label: Label): number {
    const [first = label] = this.labels;
    if (typeof label !== typeof first) {
      throw invalidTarget(
        `y has ${describe(label)}, but an earlier batch had ${describe(first)}. Give every label the same type.`,
      );
    }
    if (this.labels.length === MOST_CLASSES) {
      throw invalidTarget(`y has more than ${MOST_CLASSES} classes. For a continuous target use FixedSizeLSSVR.`);
    }
    this.numbers.set(label, this.labels.length);
    this.totals.push(0);
    this.ignored.push(listedFactor(this.options.classWeight, label) === 0);
    return this.labels.push(label) - 1;
  }
}
