/** A fit whose rows come from a stream. After a first pass of its own it takes the same steps as any other. */
import { withMemoryErrors } from '../../core/allocation.js';
import { invalidOption, parseOptions } from '../../core/options.js';
import { awaiting, done, runAsync, type Task } from '../../core/task.js';
import type { Head } from '../../inference/state.js';
import { openContext } from '../context.js';
import { type FitOptions, finishFit, sharedFitRules } from '../fit.js';
import type { KernelOptions } from '../options.js';
import type { RowSource } from '../row-source.js';
import type { EstimatorSpec } from '../spec.js';
import type { Trained, Training } from '../training.js';
import { StreamReader } from './reader.js';
import { streamedRows, survey } from './survey.js';
import type { StreamTargets } from './targets.js';

/** With a `schema`, sparse batches may be narrower than it. Sample weights go in the batches. */
export type StreamFitOptions = Pick<FitOptions, 'schema' | 'signal' | 'onProgress'>;

export interface StreamSpec<H extends Head, M> extends Omit<EstimatorSpec<H, M>, 'plan' | 'train'> {
  readonly targets: StreamTargets<H>;
  readonly sampleSize: number;
  /** The training's `X` is the sample, and its plan's rows are a summary. */
  train(training: Training, source: RowSource): Task<Trained>;
}

/** How long a stream that is busy, or a fit that was aborted, is given to close. */
const CLOSING_MILLISECONDS = 50;

export async function fitStream<H extends Head, M>(
  spec: StreamSpec<H, M>,
  stream: unknown,
  fitOptions: unknown,
): Promise<M> {
  const { estimator, options, targets } = spec;
  const { schema, signal, onProgress } = parseOptions(`${estimator}.fitStream`, fitOptions, sharedFitRules);
  const { kernel } = options as KernelOptions;
  if (kernel === 'precomputed') throw invalidOption('kernel', 'one that reads features in a streamed fit', kernel);
  const context = openContext(options, { listener: onProgress });
  const reader = new StreamReader(stream, targets, schema, () => context.onProgress(0, 0));

  function* run(): Task<M> {
    const surveyed = yield* survey(reader, spec.sampleSize, options.seed);
    const plan = yield* targets.plan(surveyed.rows);
    const source = yield* streamedRows(reader, targets, surveyed);
    const { X } = source.sample;
    function* statistics(): ReturnType<Training['statistics']> {
      yield;
      return surveyed.statistics;
    }
    const input = { X, plan, statistics, schema: reader.schema ?? { width: X.columns }, trainingRows: surveyed.rows };
    const rowsToTry = () => done({ ...source.sample, count: source.count });
    return yield* finishFit(
      { ...spec, train: (training) => spec.train(training, source) },
      { ...input, rowsToTry },
      context,
    );
  }

  try {
    return await runAsync(withMemoryErrors(run()), signal);
  } finally {
    const patience = reader.busy || signal?.aborted ? AbortSignal.timeout(CLOSING_MILLISECONDS) : signal;
    await runAsync(awaiting(reader.closed), patience).catch(() => undefined);
  }
}
