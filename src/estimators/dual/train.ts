/** Trains a kernel model by solving one dual problem for each machine. */

import type { DualProblem, DualSettings, KernelData, Outcome } from '../../backend/backend.js';
import type { Task } from '../../core/task.js';
import { nextBatch } from '../batches.js';
import type { Trained, Training } from '../fit.js';
import { kernelData, type Machine, passingBody, sparseMachine } from '../kernel-body.js';
import type { Resolved } from '../options.js';
import type { Account } from '../report.js';
import { addUnbegun, shouldStop } from '../unbegun.js';
import { earlierCoefficients } from '../warm-start.js';
import { makeFeasible } from './feasible-start.js';
import type { Formulation } from './formulations.js';
import { ignoredChoices } from './ignored-choices.js';
import type { SharedOptions } from './options.js';
import { MARGIN_UNITS, type Units } from './units.js';

/** What of an estimator's options concerns the solve. */
export type DualRun = Resolved<SharedOptions> & Pick<DualSettings, 'solver' | 'solverOptions'>;

/** Single precision's errors can hide a relative gap below this. */
const LEAST_SINGLE_GAP = 1e-5;

export function* trainDual(training: Training, options: DualRun, formulation: Formulation): Task<Trained> {
  const data = yield* kernelData(training, options);
  const { machines, units: _, ...account } = yield* solveMachines(training, data, options, formulation);
  return { body: yield* passingBody(training, data, machines), ...account };
}

export function* solveMachines(
  training: Training,
  data: KernelData,
  options: DualRun,
  formulation: Formulation,
): Task<Account & { machines: Machine[]; units: Units }> {
  const { plan, backend } = training;
  const problemOf = problemBuilder(training, formulation);
  const units = formulation.units ? yield* formulation.units(plan, data) : MARGIN_UNITS;
  const settings = settingsOf(training, options, units);
  const machines: Machine[] = [];
  const outcomes: Outcome[] = [];
  const warnings = new Set<string>();
  const solvers = new Set<string>();
  let [threads, iterationsBefore] = [1, 0];
  while (machines.length < plan.machineCount && !shouldStop(training, machines.length)) {
    const first = machines.length;
    const problems = yield* nextBatch(training, problemOf, first, plan.machineCount);
    const onProgress = (fraction: number, iterations: number): void =>
      training.onProgress((first + fraction * problems.length) / plan.machineCount, iterationsBefore + iterations);
    const solved = yield* backend.solveDual(data, problems, { ...settings, onProgress });
    threads = Math.max(threads, solved.threads);
    for (const [k, solution] of solved.solutions.entries()) {
      const reading = yield* formulation.read(solution, () => plan.nameOf(first + k), units);
      const { values, multipliers: _, intercept, warning, solver, ...outcome } = reading;
      machines.push(yield* sparseMachine(problems[k].rows, values, intercept));
      outcomes.push(reported(outcome, units));
      solvers.add(solver);
      iterationsBefore += outcome.iterations;
      const ignored = backend.name === 'js' && ignoredChoices(options, solver);
      for (const text of [warning, ignored]) if (text) warnings.add(text);
      yield;
    }
  }
  yield* addUnbegun(training, machines, outcomes);
  const solver = [...solvers].sort().join(', ');
  return { machines, units, outcomes, solver, threads, warnings: [...warnings] };
}

export function settingsOf({ threads, deadline }: Training, options: DualRun, units = MARGIN_UNITS): DualSettings {
  const { solver, solverOptions, seed, gapTolerance, maxIterations } = options;
  const needsDouble = options.precision === 'auto' && (gapTolerance ?? 1) < LEAST_SINGLE_GAP;
  const precision = needsDouble ? 'double' : options.precision;
  const tolerance = options.tolerance * units.gradient;
  return { threads, deadline, solver, solverOptions, seed, tolerance, gapTolerance, maxIterations, precision };
}

/** Where the tolerance was widened the violation shrinks alike, so that a converged fit reports one within `tolerance`. */
export function reported(outcome: Outcome, units: Units): Outcome {
  const { kktViolation } = outcome;
  return kktViolation && units.gradient > 1 ? { ...outcome, kktViolation: kktViolation / units.gradient } : outcome;
}

function problemBuilder(
  { X, plan, warmStart }: Training,
  formulation: Formulation,
): (machine: number) => Task<DualProblem> {
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return function* (machine) {
    const problem = yield* formulation.problem(yield* plan.subproblem(machine), machine);
    const earlier = warmStart && (yield* earlierCoefficients(warmStart, machine, problem.rows, scratch));
    return earlier ? { ...problem, start: yield* makeFeasible(problem, earlier) } : problem;
  };
}
