/** Splits a classification into binary subproblems. */
import { inChunks } from '../core/chunks.js';
import { describe, WidemarginError } from '../core/errors.js';
import { flag, oneOf, optional, type Rules, withDefault } from '../core/options.js';
import type { Task } from '../core/task.js';
import { type EncodedLabels, encodeLabels, type Label, type Labels } from '../data/labels.js';
import * as sliced from '../data/sliced.js';
import { invalidWeight } from '../data/targets.js';
import {
  CODED,
  codeSign,
  isPairwise,
  MOST_PAIRED_CLASSES,
  MULTICLASS_NAMES,
  type Multiclass,
  multiclassRule,
  REST,
  type Sides,
} from '../inference/multiclass.js';
import type { ClassifierHead } from '../inference/state.js';
import { type ClassWeight, classFactors, classWeightRule } from './class-weight.js';
import type { Resolved } from './options.js';
import type { Plan, Subproblem } from './plan.js';

/** Options of every classifier. */
export interface ClassOptions {
  /** Multiplies the sample weights of each class. */
  readonly classWeight?: ClassWeight;
  /**
   * A machine for each pair of classes (`ovo`, the default of kernel SVMs), for each class against the rest (`ovr`), or
   * for each bit of an error-correcting code (`output-code`). `ovo-min` has the machines of `ovo`, and picks the class
   * whose worst pair is best in place of voting.
   */
  readonly multiclass?: Multiclass;
  /** Gives the model `predictProba`, at the cost of five more fits. It never changes `predict`. Default false. */
  readonly probability?: boolean;
}

export function classRules(multiclass: Multiclass): Rules<Resolved<ClassOptions>> {
  return {
    classWeight: optional(classWeightRule),
    multiclass: withDefault(oneOf(...MULTICLASS_NAMES), multiclass),
    probability: withDefault(flag, false),
  };
}

/** The rows with weight, by class. Class `c` is at `starts[c]` up to `starts[c + 1]`. */
interface Groups {
  readonly classes: Label[];
  readonly starts: number[];
  readonly rows: Int32Array;
  readonly weights: Float64Array;
}

/** Takes over `sampleWeights`, and zeroes those of the classes that it drops. */
export function* classPlan(
  labels: Labels,
  sampleWeights: Float64Array,
  { classWeight, multiclass }: Omit<Resolved<ClassOptions>, 'probability'>,
): Task<Plan<ClassifierHead>> {
  const encoded = yield* encodeLabels(labels);
  const factors = classFactors(classWeight, encoded.classes, yield* classTotals(encoded, sampleWeights));
  const counts = yield* countWeightedRows(encoded, sampleWeights, factors);
  const groups = yield* groupByClass(encoded, counts, sampleWeights, factors);
  const { classes } = groups;
  checkClassCount(classes, multiclass);
  const { machineCount, sidesOf } = multiclassRule(multiclass, classes.length);
  const kept = new Set(classes);
  let sides: Int32Array | undefined;
  return {
    head: { task: 'classification', classes: Object.freeze(classes), multiclass },
    rows: groups.rows,
    byClass: groups,
    sampleWeights,
    machineCount,
    pairSides: isPairwise(multiclass) ? () => (sides ??= allPairs(classes.length)) : undefined,
    mostRows: isPairwise(multiclass) ? twoLargest(counts) : groups.rows.length,
    subproblem: (machine) => subproblemOf(groups, sidesOf(machine)),
    nameOf(machine) {
      const [negative, positive] = sidesOf(machine);
      if (negative === CODED) return `bit ${positive} of the output code`;
      if (negative === REST) return `class ${describe(classes[positive])} and the rest`;
      return `classes ${describe(classes[negative])} and ${describe(classes[positive])}`;
    },
    warnings: encoded.classes
      .filter((label) => !kept.has(label))
      .map((label) => `Class ${describe(label)} was dropped, because all its weights are zero.`),
  };
}

function allPairs(classes: number): Int32Array {
  const sides = new Int32Array(classes * (classes - 1));
  for (let negative = 0, at = 0; negative < classes; negative++) {
    for (let positive = negative + 1; positive < classes; positive++) {
      sides[at++] = negative;
      sides[at++] = positive;
    }
  }
  return sides;
}

function twoLargest(counts: Int32Array): number {
  const [second, first] = counts.toSorted().subarray(-2);
  return first + second;
}

function* classTotals({ classes, codes }: EncodedLabels, sampleWeights: Float64Array): Task<Float64Array> {
  const totals = new Float64Array(classes.length);
  yield* inChunks(codes.length, 4, (from, to) => {
    for (let row = from; row < to; row++) totals[codes[row]] += sampleWeights[row];
  });
  return totals;
}

/** Counts each class's rows with weight, and zeroes the sample weight of the others. */
function* countWeightedRows(
  { codes }: EncodedLabels,
  sampleWeights: Float64Array,
  factors: Float64Array,
): Task<Int32Array> {
  const counts = new Int32Array(factors.length);
  let total = 0;
  yield* inChunks(codes.length, 4, (from, to) => {
    let running = total;
    for (let row = from; row < to; row++) {
      const weight = sampleWeights[row] * factors[codes[row]];
      if (weight > 0) counts[codes[row]]++;
      else sampleWeights[row] = 0;
      running += weight;
    }
    total = running;
  });
  if (!Number.isFinite(total))
    throw invalidWeight('classWeight times sampleWeight overflows. Use weights nearer to 1.');
  return counts;
}

function* groupByClass(
  { classes, codes }: EncodedLabels,
  counts: Int32Array,
  sampleWeights: Float64Array,
  factors: Float64Array,
): Task<Groups> {
  const starts = [0];
  const next = counts.map((count) => {
    const start = starts[starts.length - 1];
    if (count > 0) starts.push(start + count);
    return start;
  });
  const rows = new Int32Array(starts[starts.length - 1]);
  const weights = new Float64Array(rows.length);
  yield* inChunks(codes.length, 12, (from, to) => {
    for (let row = from; row < to; row++) {
      if (sampleWeights[row] === 0) continue;
      const position = next[codes[row]]++;
      rows[position] = row;
      weights[position] = sampleWeights[row] * factors[codes[row]];
    }
  });
  return { classes: classes.filter((_, code) => counts[code] > 0), starts, rows, weights };
}

function checkClassCount(classes: Label[], multiclass: Multiclass): void {
  if (classes.length < 2) {
    const found = classes.length === 0 ? 'No class' : `Only class ${describe(classes[0])}`;
    throw invalidWeight(`${found} has any weight, but a classifier needs two. Check sampleWeight and classWeight.`);
  }
  if (isPairwise(multiclass) && classes.length > MOST_PAIRED_CLASSES) {
    throw new WidemarginError(
      'INVALID_TARGET',
      `y has ${classes.length} classes, but multiclass: '${multiclass}' takes at most ${MOST_PAIRED_CLASSES}. Use 'ovr'.`,
    );
  }
}

function* subproblemOf({ classes, starts, rows, weights }: Groups, [negative, positive]: Sides): Task<Subproblem> {
  if (negative === CODED) {
    const targets = new Float64Array(rows.length);
    for (const c of classes.keys()) {
      yield* sliced.fill(targets, codeSign(classes.length, c, positive), starts[c], starts[c + 1]);
      yield;
    }
    return { rows, weights, targets };
  }
  const [from, to] = [starts[positive], starts[positive + 1]];
  if (negative === REST || classes.length === 2) return { rows, weights, targets: yield* signs(rows.length, from, to) };
  const negatives = starts[negative + 1] - starts[negative];
  const size = negatives + to - from;
  const pair = {
    rows: new Int32Array(size),
    weights: new Float64Array(size),
    targets: yield* signs(size, negatives, size),
  };
  yield* inChunks(size, 2 * sliced.WRITE_COST, (first, end) => {
    for (let i = first; i < end; i++) {
      const place = i < negatives ? starts[negative] + i : from + i - negatives;
      pair.rows[i] = rows[place];
      pair.weights[i] = weights[place];
    }
  });
  return pair;
}

/** +1 from `from` up to `to`, and -1 elsewhere. */
function* signs(size: number, from: number, to: number): Task<Float64Array> {
  return yield* sliced.fill(yield* sliced.fill(new Float64Array(size), -1), 1, from, to);
}
