/** A fit whose rows are in shard files. After a survey of them it takes the same steps as any other. */

import { withMemoryErrors } from '../../core/allocation.js';
import { describe, WidemarginError } from '../../core/errors.js';
import { isLate, partOf, untimed } from '../../core/job.js';
import { parseOptions } from '../../core/options.js';
import { done, runAsync, type Task } from '../../core/task.js';
import type { Head } from '../../inference/state.js';
import { refuseProbability } from '../calibration.js';
import { openContext } from '../context.js';
import { executorRule, onExecutor, type Run } from '../executor.js';
import { type FitOptions, finishFit, sharedFitRules } from '../fit.js';
import type { Plan } from '../plan.js';
import type { EstimatorSpec } from '../spec.js';
import type { Trained, Training } from '../training.js';
import type { TrainingRows } from '../usefulness/sample.js';
import { localPass, SHARD_PASSES, type ShardSummer } from './pass.js';
import { READING_RULES, type ShardReading } from './shard-file.js';
import { ShardedRows } from './sharded-rows.js';

/** How each file is read, as in `readDataset`, and where. */
export interface ShardFitOptions extends ShardReading, Pick<FitOptions, 'signal' | 'onProgress' | 'executor'> {}

export interface ShardMethod extends ShardSummer {
  /** The training's `X` has the width of the shards, and no rows. */
  train(training: Training, rows: ShardedRows): Task<Trained>;
}

const SURVEY_SHARE = 0.25;
/** The finished model is tried on a sample of this size, unless its method has drawn one. */
const ROWS_TO_TRY = 1024;

const shardFitRules = { ...READING_RULES, ...sharedFitRules, executor: executorRule };

export async function fitShards<H extends Head, M>(
  method: ShardMethod,
  wrap: EstimatorSpec<H, M>['wrap'],
  shards: unknown,
  fitOptions: unknown,
): Promise<M> {
  const { estimator, options } = method;
  refuseProbability(options as object, 'fitShards');
  const { signal, onProgress, executor, ...reading } = parseOptions(
    `${estimator}.fitShards`,
    fitOptions,
    shardFitRules,
  );
  const paths = readPaths(shards);
  const context = openContext(options, { listener: onProgress });

  function* work(run: Run): Task<M> {
    const rows = yield* ShardedRows.survey(
      { paths, reading, summer: method, pass: run.doerOf(SHARD_PASSES, localPass(signal)) },
      untimed(partOf(context, 0, SURVEY_SHARE)),
    );
    const { schema, statistics, warnings } = rows.surveyed;
    function* train(training: Training): Task<Trained> {
      const trained = yield* method.train(partOf(training, SURVEY_SHARE, 1), rows);
      return { ...trained, ranOn: rows.ranOn, warnings: [...warnings, ...trained.warnings] };
    }
    function* rowsToTry(): Task<TrainingRows | undefined> {
      // A sample takes one more pass, which a fit that has used up its time cannot afford.
      if (!rows.drawn && isLate(context)) return undefined;
      const { sample, count } =
        rows.drawn ?? (yield* rows.sample(ROWS_TO_TRY, options.seed, untimed(partOf(context, 1, 1))));
      return { ...sample, count };
    }
    const X = { rows: 0, columns: schema.width, data: new Float64Array(0) };
    const input = { X, schema, plan: rows.plan as Plan<H>, trainingRows: rows.whole.rows, rowsToTry };
    return yield* finishFit(
      { estimator, options, train, wrap },
      { ...input, statistics: () => done(statistics) },
      context,
    );
  }
  return runAsync(withMemoryErrors(onExecutor(executor, work)), signal);
}

function readPaths(shards: unknown): string[] {
  const refuse = (found: string): never => {
    throw new WidemarginError('INVALID_OPTION', `fitShards takes an array of one or more paths, but got ${found}.`);
  };
  if (!Array.isArray(shards) || shards.length === 0) return refuse(describe(shards));
  return Array.from(shards, (path, k) =>
    typeof path === 'string' && /^[^\0]+$/.test(path) ? path : refuse(`${describe(path)} at position ${k}`),
  );
}
