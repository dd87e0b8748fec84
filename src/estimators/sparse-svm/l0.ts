/** Machines that pay for each term that they use: kernel values, or with the linear kernel the features themselves. */

import { reserving } from '../../backend/memory.js';
import type { DualProblem } from '../../backend/problems/dual.js';
import { NOT_STARTED } from '../../backend/problems/outcome.js';
import { inTime } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { type Machine, MachineList } from '../../fit/machine-list.js';
import { trainMachines } from '../../fit/machine-loop.js';
import type { Subproblem } from '../../fit/plan.js';
import type { Trained, Training } from '../../fit/training.js';
import type { Body } from '../../inference/state.js';
import type { KernelData } from '../../math/kernels.js';
import { epsilonRegression, hingeClassification } from '../dual/formulations.js';
import { usedFeatures } from '../primal/linear.js';
import { type Descended, descend } from './l0-descent.js';
import { linearRounds, quadraticRounds, ROUND_TOLERANCE } from './l0-rounds.js';
import { CONSTANT, featureTerms, kernelTerms } from './l0-terms.js';
import { DEFAULT_EPSILON, type L0ClassifierSettings, type L0RegressorSettings } from './options.js';
import { targetUnits, weightedQuantile } from './targets.js';

/** Over the targets' unit. */
const DEFAULT_REGRESSION_COST = 10;
/** Of the table of terms, alive at once: itself, its scaled form, the backend's, and those that await collection. */
const COPIES = 5;
const MORE_COPIES_IF_MIXED = 4;

/** One machine's problem, on the targets `(y - origin) / unit`. */
interface Loss {
  /** The dual of the SVM with this loss. */
  readonly dual: DualProblem;
  readonly targets: Float64Array;
  readonly costs: Float64Array;
  /** Of one row, before its cost. */
  at(output: number, target: number): number;
  readonly origin: number;
  readonly unit: number;
  /** What a machine without terms answers. */
  readonly constant: number;
}

interface L0Spec {
  readonly options: L0ClassifierSettings | L0RegressorSettings;
  readonly p: number;
  readonly marginWeight: number;
  /** A method for data that is too large. */
  readonly alternative: string;
  lossOf(subproblem: Subproblem): Task<Loss>;
}

export function trainL0Classifier(training: Training, options: L0ClassifierSettings): Task<Trained> {
  const { C = 1, p = 0 } = options;
  return trainL0(training, {
    options,
    p,
    marginWeight: options.method === 'l0-qp' ? (options.marginWeight ?? 0) : 0,
    alternative: 'modified-frank-wolfe',
    *lossOf(subproblem) {
      const { targets, weights } = subproblem;
      const balance = yield* sliced.sum(yield* sliced.map(weights, (weight, i) => weight * targets[i]));
      return {
        dual: yield* hingeClassification(C).problem(subproblem, 0),
        targets,
        costs: yield* sliced.scaled(weights, C),
        at: (output, target) => Math.max(0, 1 - target * output),
        origin: 0,
        unit: 1,
        constant: balance > 0 ? 1 : -1,
      };
    },
  });
}

export function trainL0Regressor(training: Training, options: L0RegressorSettings): Task<Trained> {
  return trainL0(training, {
    options,
    p: 0,
    marginWeight: 0,
    alternative: 'greedy',
    *lossOf(subproblem) {
      const { unit } = yield* targetUnits(subproblem);
      // The median is the best constant under an absolute loss.
      const origin = yield* weightedQuantile(subproblem, 0.5);
      const targets = yield* sliced.map(subproblem.targets, (target) => (target - origin) / unit);
      const C = options.C === undefined ? DEFAULT_REGRESSION_COST : options.C * unit;
      const epsilon = options.epsilon === undefined ? DEFAULT_EPSILON : options.epsilon / unit;
      const dual = yield* epsilonRegression(C, epsilon).problem({ ...subproblem, targets }, 0);
      const at = (output: number, target: number): number => Math.max(0, Math.abs(output - target) - epsilon);
      return { dual, targets, costs: dual.upper, at, origin, unit, constant: origin };
    },
  });
}

function* trainL0(training: Training, spec: L0Spec): Task<Trained> {
  const { options, marginWeight, alternative } = spec;
  const rows = training.plan.mostRows;
  const features = options.kernel === 'linear' ? yield* usedFeatures(training) : undefined;
  const terms = 1 + (features?.columns.length ?? rows);
  const bytes = 8 * terms * (COPIES * rows + (marginWeight > 0 ? MORE_COPIES_IF_MIXED * Math.max(rows, terms) : 0));
  const table = features ? 'its features as a dense matrix' : 'the full kernel matrix';
  const advice = `Method '${options.method}' holds ${table}; method: '${alternative}' does not.`;
  const data = features ?? (yield* kernelData(training, options));
  const { machines, ...summary } = yield* reserving(training, bytes, advice, solveMachines(training, data, spec));
  const body = features
    ? yield* linearBody(training, features.columns, machines)
    : yield* kernelBody(data, training.plan.rows, machines);
  return { body, ...summary, solver: options.method === 'l0-lp' ? 'simplex' : 'active-set' };
}

/** With the linear kernel, a machine's `rows` are features. */
function* solveMachines(training: Training, data: KernelData, spec: L0Spec) {
  const { plan } = training;
  const onFeatures = spec.options.kernel === 'linear';
  const machines = new MachineList(plan.machineCount);
  const pruned: string[] = [];
  const outcomes = yield* trainMachines(training, {
    problemOf: plan.subproblem,
    *solve([subproblem], machine, context) {
      const loss = yield* spec.lossOf(subproblem);
      const found = yield* solveMachine(context, data, subproblem.rows, loss, spec);
      const { rows, coefficients, intercept } = readMachine(found, loss, (source) =>
        onFeatures ? source : subproblem.rows[source],
      );
      if (coefficients.every((value) => value === 0) && found.outcome.stopReason === 'converged')
        pruned.push(plan.nameOf(machine));
      yield* machines.add(rows, coefficients, intercept);
      return [found.outcome];
    },
  });
  return { machines, outcomes, warnings: prunedWarnings(pruned, onFeatures) };
}

function* solveMachine(
  context: FitContext,
  data: KernelData,
  rows: Int32Array,
  loss: Loss,
  { options, p, marginWeight }: L0Spec,
): Task<Descended> {
  const onFeatures = options.kernel === 'linear';
  let [fraction, rounds] = [0, 0];
  const { backend, deadline } = context;
  const settings = { ...context, onProgress: () => context.onProgress(fraction, rounds) };
  settings.onProgress();
  const tabulating = onFeatures ? featureTerms(data, rows) : kernelTerms(backend, data, rows, settings);
  const terms = yield* inTime(settings, tabulating);
  if (!terms) return { sources: new Int32Array(0), coefficients: new Float64Array(0), outcome: NOT_STARTED };
  const termCount = terms.sources.length;
  const dual = { ...loss.dual, rows: sequence(rows.length), equalities: 0 } as const;
  const solveRound = yield* options.method === 'l0-lp'
    ? linearRounds(backend, settings, loss, p)
    : done(quadraticRounds(backend, settings, dual, { p, marginWeight, onFeatures }));
  return yield* descend(terms, {
    solveRound,
    *loss(outputs) {
      return yield* sliced.sum(
        yield* sliced.map(outputs, (output, i) => loss.costs[i] * loss.at(output, loss.targets[i])),
      );
    },
    lossNoise: ROUND_TOLERANCE * (yield* sliced.sum(loss.costs)),
    p,
    tolerance: options.tolerance,
    maxIterations: options.maxIterations,
    deadline,
    onRound(roundsDone, termsLeft) {
      [fraction, rounds] = [1 - termsLeft / termCount, roundsDone];
      settings.onProgress();
    },
  });
}

function readMachine({ sources, coefficients }: Descended, loss: Loss, rowOf: (source: number) => number): Machine {
  const hasConstant = sources[0] === CONSTANT;
  const first = Number(hasConstant);
  const intercept = loss.origin + (hasConstant ? loss.unit * coefficients[0] : 0);
  const values = coefficients.subarray(first).map((value) => loss.unit * value);
  return {
    rows: sources.subarray(first).map(rowOf),
    coefficients: values,
    intercept: coefficients.some((value) => value !== 0) ? intercept : loss.constant,
  };
}

function prunedWarnings(names: readonly string[], onFeatures: boolean): string[] {
  if (names.length === 0) return [];
  const more = names.length === 2 ? `for ${names[1]}` : `of ${names.length - 1} more machines`;
  const others = names.length > 1 ? `, as were those ${more}` : '';
  const terms = onFeatures ? 'features' : 'vectors';
  return [`All ${terms} for ${names[0]} were pruned${others}, which leaves only an intercept. Raise C to keep some.`];
}

function* linearBody({ scaling }: Training, columns: Int32Array, machines: MachineList): Task<Body> {
  const { intercepts } = machines;
  const { data, indices, indptr } = yield* machines.matrix(columns.length);
  const weights = new Float64Array(intercepts.length * columns.length);
  for (const m of intercepts.keys()) {
    for (let k = indptr[m]; k < indptr[m + 1]; k++) weights[m * columns.length + indices[k]] = data[k];
  }
  return { kind: 'linear', columns, weights, intercepts, scaling };
}
