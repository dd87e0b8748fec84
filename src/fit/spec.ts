/** How an estimator describes itself to the steps of a fit. */
import type { Task } from '../core/task.js';
import type { Runtime } from '../inference/evaluator.js';
import type { Head, ModelState } from '../inference/state.js';
import type { FoldedCalibrator } from './calibration.js';
import type { CommonOptions, Resolved } from './options.js';
import type { Plan } from './plan.js';
import type { ShardSummer } from './shards/pass.js';
import type { Trained, Training } from './training.js';

/** The parts of a fit that differ between estimators. */
export interface EstimatorSpec<H extends Head, M> {
  readonly estimator: string;
  readonly options: Resolved<CommonOptions>;
  /** `y` has an entry for each row, which have yet to be checked. */
  plan(y: unknown, sampleWeights: Float64Array): Task<Plan<H>>;
  train(training: Training): Task<Trained>;
  wrap(state: ModelState<H>, runtime: Runtime): M;
  readonly abilities?: Abilities;
}

export type Trainer = Pick<EstimatorSpec<Head, unknown>, 'estimator' | 'options' | 'train' | 'abilities'>;

/** What an estimator can do beyond a plain fit. Model selection and the cluster ask here, and know no estimator by name. */
export interface Abilities {
  /** Its whole fit is the dual problem, so it takes a fit context's shared work. */
  readonly isDual?: boolean;
  /** Its machines have nothing in common, so that different processes can train them. */
  readonly hasIndependentMachines?: boolean;
  /** Refuses a plan as a whole, for a caller that is about to divide its machines. */
  checkPlan?(plan: Plan): Task<void>;
  /** Calibrates this training without a whole fit for each fold, if it can. */
  calibratorFor?(training: Training): FoldedCalibrator | undefined;
  /** A fit that also finds each row's values, rows x machines, as if that row had been left out. */
  leaveOneOut?(): { train(training: Training): Task<Trained>; readonly findings: { readonly values: Float64Array } };
  /** Answers for many folds and costs from one pass over the rows. Returns false if the deadline cut it short. */
  subtractFolds?(training: Training, folds: SubtractedFolds): Task<boolean>;
  /** The half of `fitShards` that runs where a shard is. */
  shardSummer?(): ShardSummer;
}

export const DUAL_ABILITIES: Abilities = { isDual: true, hasIndependentMachines: true };

export interface SubtractedFolds {
  readonly count: number;
  /** The rows that a fold leaves out. It trains on all the others. */
  leftOut(fold: number): Int32Array;
  readonly costs: readonly number[];
  /** `values` is those rows x machines, for `costs[cost]`. It is not called for a fold and cost that need a real fit. */
  receive(fold: number, cost: number, values: Float64Array): Task<void>;
}
