/**
 * Trains and calibrates an SVC whose classes are many and small. The backend cuts each pair's problem out of one problem
 * over all rows, and shares kernel values between the pairs, and between the folds of a pair.
 */

import type { PairSolver } from '../../backend/backend.js';
import { shareOf } from '../../backend/memory.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import type { ClassProblem } from '../../backend/problems/pairs.js';
import { inChunks } from '../../core/chunks.js';
import { isLate } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { FoldedCalibrator } from '../../fit/calibration.js';
import type { FitContext } from '../../fit/context.js';
import { kernelData, transientBody } from '../../fit/kernel-body.js';
import { MachineList } from '../../fit/machine-list.js';
import { FEWEST_LATE_PROBLEMS, trainMachines } from '../../fit/machine-loop.js';
import type { Plan } from '../../fit/plan.js';
import { solverNames } from '../../fit/report.js';
import type { Trained, Training } from '../../fit/training.js';
import type { Formulation } from './formulations.js';
import { type DualRun, settingsOf } from './train.js';
import { MARGIN_UNITS } from './units.js';

/** With fewer classes, the pairs have little to share. */
const FEWEST_CLASSES = 8;
/** A larger pair is better off computing only the kernel values of its support vectors. */
const MOST_PAIR_ROWS = 512;
const BYTES_PER_TERM = 12;
const BYTES_PER_PAIR = 80;
/** Each batch converts all rows anew, so batches are large. */
const MOST_BATCH_BYTES = 2 ** 27;

export interface SmallPairs {
  train(): Task<Trained>;
  readonly calibrate: FoldedCalibrator;
}

/** Returns nothing for a fit that must go pair by pair. The formulation treats each row by itself, at a finite cost. */
export function smallPairs(training: Training, options: DualRun, formulation: Formulation): SmallPairs | undefined {
  const { plan, backend } = training;
  const { kernel, coef0, solver, precision } = options;
  const isDefinite = kernel !== 'sigmoid' && kernel !== 'precomputed' && (kernel !== 'poly' || coef0 >= 0);
  const areSmall = plan.mostRows <= MOST_PAIR_ROWS && (plan.byClass?.starts.length ?? 0) > FEWEST_CLASSES;
  if (!backend.pairs || !plan.pairSides || !areSmall || !isDefinite || solver !== 'auto' || precision === 'single') {
    return undefined;
  }
  const fit = { training, options, formulation, solver: backend.pairs, pairSides: plan.pairSides };
  return { train: () => trainPairs(fit), calibrate: (folds) => calibratePairs(fit, folds) };
}

interface PairFit extends Required<Pick<Plan, 'pairSides'>> {
  readonly training: Training;
  readonly options: DualRun;
  readonly formulation: Formulation;
  readonly solver: PairSolver;
}

function* trainPairs(fit: PairFit): Task<Trained> {
  const { training, options, formulation, solver } = fit;
  const { plan } = training;
  const data = yield* kernelData(training, options);
  const problem = yield* classProblem(plan, formulation);
  const machines = new MachineList(plan.machineCount);
  const solvers: string[] = [];
  const outcomes = yield* inBatches(fit, BYTES_PER_TERM * plan.mostRows, function* (sides, context) {
    const found = yield* solver.solve(data, { problem, sides }, settingsOf(context, data, options, MARGIN_UNITS));
    yield* machines.addAll(found);
    solvers.push(...found.solvers);
    return found.outcomes;
  });
  return { body: yield* transientBody(training, data, machines), outcomes, solver: solverNames(solvers), warnings: [] };
}

/** The folds keep the gamma and the scaler of the whole fit, which is what lets them share kernel values. */
function* calibratePairs(fit: PairFit, { plans, held }: Parameters<FoldedCalibrator>[0]): ReturnType<FoldedCalibrator> {
  const { training, options, formulation, solver } = fit;
  const data = yield* kernelData(training, options);
  const problem = yield* classProblem(training.plan, formulation);
  const folds: ClassProblem[] = [];
  for (const plan of plans) folds.push(yield* classProblem(plan, formulation));
  const calibration = { slopes: [] as number[], offsets: [] as number[] };
  const outcomes = yield* inBatches(fit, 0, function* (sides, context) {
    const settings = settingsOf(context, data, options, MARGIN_UNITS);
    const { slopes, offsets, outcomes } = yield* solver.calibrate(data, { problem, sides, folds, held }, settings);
    yield* inChunks(slopes.length, 16, (from, to) => {
      for (let k = from; k < to; k++) {
        calibration.slopes.push(slopes[k]);
        calibration.offsets.push(offsets[k]);
      }
    });
    return outcomes;
  });
  return { calibration, outcomes };
}

/** To the loop over machines, a batch of pairs is one problem. Each pair takes `bytes` beyond the usual. */
function inBatches(
  { training, pairSides }: PairFit,
  bytes: number,
  solve: (sides: Int32Array, context: FitContext) => Task<Outcome[]>,
): Task<Outcome[]> {
  const room = Math.min(shareOf(training.budget, 'batch'), MOST_BATCH_BYTES);
  const size = isLate(training) ? FEWEST_LATE_PROBLEMS : Math.ceil(room / (BYTES_PER_PAIR + bytes));
  return trainMachines(training, {
    machinesPerProblem: size,
    problemOf: (first) => done(pairSides().subarray(2 * first, 2 * (first + size))),
    solve: ([sides], _, context) => solve(sides, context),
  });
}

function* classProblem({ rows, byClass }: Plan, formulation: Formulation): Task<ClassProblem> {
  const { starts, weights } = byClass as NonNullable<Plan['byClass']>;
  const targets = yield* sliced.fill(new Float64Array(rows.length), 1);
  return { ...(yield* formulation.problem({ rows, targets, weights }, 0)), starts: Int32Array.from(starts) };
}
