/** Regression on a budget of greedily chosen vectors, with the insensitive Huber loss (Bo, Wang and Jiao, 2007). */
import type { GreedySolution } from '../../backend/problems/sparse-svm.js';
import { numericOverflow } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { MachineList } from '../../fit/machine-list.js';
import { unitOfSize } from '../../fit/target-spread.js';
import type { Trained, Training } from '../../fit/training.js';
import { DEFAULT_EPSILON, type GreedySettings } from './options.js';
import { targetUnits } from './targets.js';

/** The paper's lambda of 0.01. */
const DEFAULT_COST = 50;
const DEFAULT_VECTORS = 50;
/** From `epsilon` to `delta`, as a share of the targets' unit. */
const DEFAULT_CURVED_WIDTH = 0.25;

export function* trainGreedy(training: Training, options: GreedySettings): Task<Trained> {
  const { plan, backend } = training;
  const { C = DEFAULT_COST, maxVectors = DEFAULT_VECTORS, maxIterations = Infinity } = options;
  const data = yield* kernelData(training, options);
  const { rows, targets, weights } = yield* plan.subproblem(0);
  const { middle, unit } = yield* targetUnits({ targets, weights });
  const hasIntercept = options.intercept !== 'none';
  const origin = hasIntercept ? middle : 0;
  const order = sequence(rows.length);
  yield* new Random(options.seed).shuffle(order);
  const wanted = Math.min(maxVectors, rows.length);
  // A candidate's score counts each chosen row with a weight of 1, which must not swamp the rows' own weights.
  const weightUnit = unitOfSize(yield* sliced.reduce(weights, (a, b) => Math.max(a, b)));
  const problem = {
    rows,
    weights: yield* sliced.scaled(weights, 1 / weightUnit),
    targets: yield* sliced.map(targets, (target) => (target - origin) / unit),
    ...lossShape(options, unit),
    ridge: 0.5 / (C * weightUnit),
    hasIntercept,
    order,
    mostVectors: Math.min(wanted, maxIterations),
  };
  const solved = yield* backend.solveGreedy(data, problem, training);
  const { positions, coefficients, intercept, squaredErrors, iterations, objective, precision } = solved;
  const stopReason = iterations === maxIterations && iterations < wanted ? 'max-iterations' : solved.stopReason;

  const inPlanOrder = sequence(positions.length).sort((a, b) => positions[a] - positions[b]);
  const machines = new MachineList(1);
  yield* machines.add(
    inPlanOrder.map((k) => rows[positions[k]]),
    gather(coefficients, inPlanOrder).map((value) => unit * value),
    origin + unit * intercept,
  );
  const totalWeight = yield* sliced.sum(problem.weights);
  const errors = squaredErrors.map((total) => unit * unit * (total / totalWeight));
  if (!errors.every(Number.isFinite)) throw numericOverflow('The squared error');
  return {
    body: yield* kernelBody(data, plan.rows, machines),
    path: Array.from(errors, (error, vectors) => ({ vectors, error })),
    outcomes: [{ stopReason, iterations, objective: C * weightUnit * unit * unit * objective, precision }],
    solver: 'greedy',
    warnings: stopReason === 'converged' ? sizeWarnings(solved, options) : [],
  };
}

/** In the solver's units. A default `epsilon` keeps its usual proportion to a small `delta`. */
function lossShape({ epsilon, delta }: GreedySettings, unit: number): { epsilon: number; delta: number } {
  const proportion = DEFAULT_EPSILON / (DEFAULT_EPSILON + DEFAULT_CURVED_WIDTH);
  const flat =
    epsilon === undefined ? Math.min(DEFAULT_EPSILON, (proportion * (delta ?? Infinity)) / unit) : epsilon / unit;
  return { epsilon: flat, delta: delta === undefined ? flat + DEFAULT_CURVED_WIDTH : delta / unit };
}

/** Falling short of the default size is no news. */
function sizeWarnings({ positions, spansRows }: GreedySolution, { maxVectors }: GreedySettings): string[] {
  const size = positions.length;
  const cause = spansRows
    ? `the kernel matrix has rank ${size} to working precision, or is not positive semidefinite`
    : 'all other rows are fitted to within epsilon';
  if (size === 0) return [`The model has no vectors and predicts a constant, because ${cause}.`];
  if (maxVectors === undefined || size === maxVectors) return [];
  return [`The model has ${size} vectors although maxVectors is ${maxVectors}, because ${cause}.`];
}
