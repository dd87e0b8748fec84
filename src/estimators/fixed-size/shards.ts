/** Fixed-size models over shard files. Each shard gives the Gram matrices of its rows, and they are added in order. */

import { WidemarginError } from '../../core/errors.js';
import { isLate, partOf, untimed } from '../../core/job.js';
import { finiteNumber, invalidOption, parseOptions, positiveNumber } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { finiteDoubles } from '../../data/array-rules.js';
import { gatherRows } from '../../data/matrix.js';
import type { FitContext } from '../../fit/context.js';
import { matrixRule } from '../../fit/options.js';
import type { Batch, Plan } from '../../fit/plan.js';
import type { RowSource } from '../../fit/row-source.js';
import type { ShardMethod } from '../../fit/shards/fit-shards.js';
import { scalingRule } from '../../fit/shards/pass.js';
import { addInto, type ShardedRows } from '../../fit/shards/sharded-rows.js';
import type { Trained, Training } from '../../fit/training.js';
import { packed, zeroTriangle } from '../../math/cholesky.js';
import { addByClass, addToGram } from './direct.js';
import type { FixedSizeSettings } from './options.js';
import { pairedClassCount, sharedSystem, shiftedSystem } from './systems.js';
import { givenCenters, sampleSize, trainFixedSize } from './train.js';

const SAMPLING_SHARE = 0.2;

export function fixedSizeOverShards(estimator: string, options: FixedSizeSettings): ShardMethod {
  const { kernel, solver } = options;
  if (kernel === 'precomputed') throw invalidOption('kernel', 'one that reads features in a fit to shards', kernel);
  if (solver === 'cg') throw invalidOption('solver', "'auto' or 'direct' in a fit to shards", solver);
  return {
    estimator,
    options,
    train: (training, rows) => train(training, rows, options),
    sum: (batch, plan, question, context) => sumGrams(batch, plan, question, options, context),
  };
}

function* train(training: Training, rows: ShardedRows, options: FixedSizeSettings): Task<Trained> {
  const sampled = yield* rows.sample(sampleSize(options, true), options.seed, partOf(training, 0, SAMPLING_SHARE));
  const source: RowSource = {
    ...sampled,
    pass() {
      throw new WidemarginError('INTERNAL', 'The rows of shards were asked for, where only their sums can be had.');
    },
    *addGrams({ centers: { data, rows: chosen }, whitening }, targetShift, grams, context) {
      const centers = yield* gatherRows(data.rows, chosen);
      const { gamma } = data.kernel;
      const question = { centers, gamma, scaling: data.scaling, whitening: packed(whitening), targetShift };
      return yield* rows.sum(question, untimed(context), function* (sums) {
        for (const [k, gram] of grams.entries()) yield* addInto(packed(gram), sums[k]);
        return !isLate(training);
      });
    },
  };
  return yield* trainFixedSize({ ...partOf(training, SAMPLING_SHARE, 1), X: source.sample.X }, source, options);
}

function* sumGrams(
  batch: Batch,
  plan: Plan,
  question: unknown,
  options: FixedSizeSettings,
  context: FitContext,
): ReturnType<ShardMethod['sum']> {
  const size = (question as { centers?: { rows?: number } } | null)?.centers?.rows ?? 0;
  const given = parseOptions('A sum of Gram matrices', question, {
    // A kernel that is zero everywhere leaves no center.
    centers:
      size === 0 ? () => ({ rows: 0, columns: batch.X.columns, data: new Float64Array(0) }) : matrixRule('a matrix'),
    gamma: positiveNumber,
    scaling: scalingRule(batch.X.columns),
    whitening: finiteDoubles((size * (size + 1)) / 2),
    targetShift: finiteNumber,
  });
  const kernel = { name: options.kernel, gamma: given.gamma, degree: options.degree, coef0: options.coef0 };
  const { centers } = yield* givenCenters(given.centers, { rows: batch.X, kernel, scaling: given.scaling });
  const basis = { centers, whitening: zeroTriangle(size) };
  packed(basis.whitening).set(given.whitening);

  const classes = pairedClassCount(plan.head);
  const grams = Array.from({ length: classes || 1 }, () => zeroTriangle(size + 1 + (classes ? 0 : plan.machineCount)));
  if (classes > 0) yield* addByClass(basis, batch, grams, context);
  else {
    const system = plan.byClass ? yield* sharedSystem(plan, batch, options) : shiftedSystem(given.targetShift);
    const rows = yield* system.rowsIn(batch);
    if (rows?.rows.length) yield* addToGram(basis, rows, grams[0], context);
  }
  return grams.map(packed);
}
