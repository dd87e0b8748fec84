/** Freezes what an exact update cannot follow: the width, gamma, the scaler and balanced class weights. */

import { WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { invalidMatrix } from '../data/copy-matrix.js';
import type { Label } from '../data/labels.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { classFactors, listedFactor } from '../fit/class-weight.js';
import { columnStatistics } from '../inference/column-statistics.js';
import { fitScaling, gammaForScale } from '../inference/scaling.js';
import type { Frame } from './engine.js';
import type { ResolvedLearner } from './options.js';

/** Checked rows, with their targets and sample weights. */
export interface Batch {
  readonly X: Matrix;
  readonly targets: ArrayLike<Label>;
  readonly weights: Float64Array;
}

function needsVariance({ gamma, kernel }: ResolvedLearner): boolean {
  return gamma === 'scale' && kernel !== 'linear';
}

function optionThatNeedsData(options: ResolvedLearner): string | undefined {
  if (needsVariance(options)) return "gamma: 'scale'";
  if (options.scale !== 'none') return `scale: '${options.scale}'`;
  return options.classWeight === 'balanced' ? "classWeight: 'balanced'" : undefined;
}

function plainFrame(options: ResolvedLearner, X: Matrix, schema: Schema): Frame {
  if (schema.width === 0) throw invalidMatrix('The row has no columns. A learner needs at least one feature.');
  const { kernel: name, degree, coef0 } = options;
  const gamma = options.gamma === 'auto' ? 1 / schema.width : options.gamma === 'scale' ? 1 : options.gamma;
  return { schema, sparse: isSparse(X), kernel: { name, gamma, degree, coef0 } };
}

/** For a learner that begins with no batch start, from the shape of its first input. */
export function frameFromShape(options: ResolvedLearner, X: Matrix): Frame {
  const option = optionThatNeedsData(options);
  if (option === undefined) return plainFrame(options, X, Object.freeze({ width: X.columns }));
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option ${option} needs the whole data, but rows arrive one by one. Call start(X, y) first, which freezes it, or leave it out.`,
  );
}

export function* frameFromData(options: ResolvedLearner, batch: Batch, schema: Schema): Task<Frame> {
  let frame = plainFrame(options, batch.X, schema);
  if (options.classWeight === 'balanced') frame = { ...frame, classWeight: balancedWeights(batch) };
  if (options.scale === 'none' && !needsVariance(options)) return frame;
  const weights = batch.weights.map((weight, row) => classFactor(options, frame, batch.targets[row]) && weight);
  if (weights.every((weight) => weight === 0)) {
    throw new WidemarginError('INVALID_WEIGHT', 'No class has any weight. Check sampleWeight and classWeight.');
  }
  const statistics = yield* columnStatistics({ ...batch.X, columns: schema.width }, weights);
  if (options.scale !== 'none') frame = { ...frame, scaling: fitScaling(options.scale, statistics) };
  if (!needsVariance(options)) return frame;
  return {
    ...frame,
    kernel: { ...frame.kernel, gamma: gammaForScale(statistics, frame.scaling, schema.width, options.kernel) },
  };
}

function balancedWeights({ targets, weights }: Batch): Map<Label, number> {
  const totals = new Map<Label, number>();
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] > 0) totals.set(targets[row], (totals.get(targets[row]) ?? 0) + weights[row]);
  }
  const classes = [...totals.keys()];
  const factors = classFactors('balanced', classes, Float64Array.from(totals.values()));
  return new Map(classes.map((label, position) => [label, factors[position]]));
}

/** A class that is not listed, or that arrives after the weights were balanced, has weight 1. */
export function classFactor(options: ResolvedLearner, frame: Frame, label: Label): number {
  return listedFactor(frame.classWeight ?? options.classWeight, label) ?? 1;
}
