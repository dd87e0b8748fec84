/** Least-squares machines over a fixed set of centers, for any number of rows. */

import type { Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import { refuseProbability } from '../../fit/calibration.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier, Regressor } from '../../fit/estimator.js';
import type { Resolved } from '../../fit/options.js';
import { type RowSource, rowsInMemory } from '../../fit/row-source.js';
import { fitShards, type ShardFitOptions } from '../../fit/shards/fit-shards.js';
import type { Abilities } from '../../fit/spec.js';
import { fitStream, type StreamFitOptions } from '../../fit/stream/fit-stream.js';
import type { BatchStream } from '../../fit/stream/reader.js';
import { ClassTargets, realTargets } from '../../fit/stream/targets.js';
import type { Trained, Training } from '../../fit/training.js';
import { ClassifierModel, RegressorModel } from '../../models/models.js';
import { subtractFolds } from './folds.js';
import { type FixedSizeOptions, type FixedSizeSettings, parseFixedSize } from './options.js';
import { fixedSizeOverShards } from './shards.js';
import { sampleSize, trainFixedSize } from './train.js';

export interface FixedSizeLSSVCOptions extends FixedSizeOptions, ClassOptions {}
export interface FixedSizeLSSVROptions extends FixedSizeOptions {}

function* trainInMemory(training: Training, options: FixedSizeSettings): Task<Trained> {
  const source = yield* rowsInMemory(training, sampleSize(options, false), options.seed);
  return yield* trainFixedSize(training, source, options);
}

function streamMethod(estimator: string, options: FixedSizeSettings) {
  const train = (training: Training, source: RowSource): Task<Trained> => trainFixedSize(training, source, options);
  return { estimator, options, sampleSize: sampleSize(options, true), train };
}

/** Fixed-size least-squares classification (Suykens and others, 2002): regression on targets of -1 and +1. */
export class FixedSizeLSSVC extends Classifier<FixedSizeSettings & Resolved<ClassOptions>> {
  constructor(options?: FixedSizeLSSVCOptions) {
    super('FixedSizeLSSVC', parseFixedSize<Resolved<ClassOptions>>('FixedSizeLSSVC', options, classRules('ovr')));
  }

  /** As `fit`, for rows that need not fit in memory. `stream` is called once for each pass over them. */
  async fitStream<L extends Label>(stream: BatchStream<L>, options?: StreamFitOptions): Promise<ClassifierModel<L>> {
    refuseProbability(this.options, 'fitStream');
    const method = streamMethod('FixedSizeLSSVC', this.options);
    const targets = new ClassTargets(this.options);
    return fitStream({ ...method, targets, wrap: (...parts) => new ClassifierModel<L>(...parts) }, stream, options);
  }

  /** As `fit`, for rows in data files that are each read where they lie, one at a time. */
  async fitShards<L extends Label = Label>(
    paths: readonly string[],
    options?: ShardFitOptions,
  ): Promise<ClassifierModel<L>> {
    return fitShards(fixedSizeOverShards('FixedSizeLSSVC', this.options), this.parts<L>().wrap, paths, options);
  }

  protected override abilities(): Abilities {
    return fixedSizeAbilities('FixedSizeLSSVC', this.options);
  }

  protected train(training: Training): Task<Trained> {
    return trainInMemory(training, this.options);
  }
}

/** Fixed-size least-squares regression, also known as Nystrom kernel ridge regression. */
export class FixedSizeLSSVR extends Regressor<FixedSizeSettings> {
  constructor(options?: FixedSizeLSSVROptions) {
    super('FixedSizeLSSVR', parseFixedSize('FixedSizeLSSVR', options, {}));
  }

  /** As `fit`, for rows that need not fit in memory. `stream` is called once for each pass over them. */
  fitStream(stream: BatchStream<number>, options?: StreamFitOptions): Promise<RegressorModel> {
    const method = streamMethod('FixedSizeLSSVR', this.options);
    const targets = realTargets;
    return fitStream({ ...method, targets, wrap: (...parts) => new RegressorModel(...parts) }, stream, options);
  }

  /** As `fit`, for rows in data files that are each read where they lie, one at a time. */
  async fitShards(paths: readonly string[], options?: ShardFitOptions): Promise<RegressorModel> {
    return fitShards(fixedSizeOverShards('FixedSizeLSSVR', this.options), this.parts().wrap, paths, options);
  }

  protected override abilities(): Abilities {
    return fixedSizeAbilities('FixedSizeLSSVR', this.options);
  }

  protected train(training: Training): Task<Trained> {
    return trainInMemory(training, this.options);
  }
}

function fixedSizeAbilities(estimator: string, options: FixedSizeSettings): Abilities {
  return {
    subtractFolds: (training, folds) => subtractFolds(training, options, folds),
    shardSummer: () => fixedSizeOverShards(estimator, options),
  };
}
