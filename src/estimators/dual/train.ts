/** Trains a kernel model by solving one dual problem for each machine. */

import type { DualProblem, DualSettings } from '../../backend/problems/dual.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import type { Task } from '../../core/task.js';
import type { DualBatchSolver, FitContext } from '../../fit/context.js';
import { kernelData, transientBody } from '../../fit/kernel-body.js';
import { addEarlierMachines, MachineList } from '../../fit/machine-list.js';
import { BYTES_PER_VARIABLE, trainMachines } from '../../fit/machine-loop.js';
import type { Resolved } from '../../fit/options.js';
import { type Summary, solverNames } from '../../fit/report.js';
import { unitFor } from '../../fit/target-spread.js';
import type { Trained, Training } from '../../fit/training.js';
import { earlierCoefficients } from '../../fit/warm-start.js';
import type { KernelData } from '../../math/kernels.js';
import { makeFeasible } from './feasible-start.js';
import type { Formulation } from './formulations.js';
import { ignoredChoices } from './ignored-choices.js';
import type { SharedOptions } from './options.js';
import { MARGIN_UNITS, type Units } from './units.js';

/** What of an estimator's options concerns the solve. */
export type DualRun = Resolved<SharedOptions> & Pick<DualSettings, 'solver' | 'solverOptions'>;

/** Single precision's errors can hide a relative gap below this. */
const LEAST_SINGLE_GAP = 1e-5;

const solveDirectly: DualBatchSolver = (backend, ...batch) => backend.solveDual(...batch);

export function* trainDual(
  training: Training,
  options: DualRun,
  formulation: Formulation,
  solve?: DualBatchSolver,
): Task<Trained> {
  const data = yield* kernelData(training, options);
  const { machines, units: _, ...summary } = yield* solveMachines(training, data, options, formulation, solve);
  return { body: yield* transientBody(training, data, machines), ...summary };
}

export function* solveMachines(
  training: Training,
  data: KernelData,
  options: DualRun,
  formulation: Formulation,
  solve = training.shared?.warmStartChain ?? solveDirectly,
): Task<Summary & { machines: MachineList; units: Units }> {
  const { plan, backend } = training;
  const sizes = formulation.units ? yield* formulation.units(plan, data) : MARGIN_UNITS;
  const units = { ...sizes, gradient: unitFor(options.tolerance, sizes.gradient) };
  const machines = new MachineList(plan.machineCount);
  const [warnings, solvers] = [new Set<string>(), new Set<string>()];
  const outcomes = yield* trainMachines(training, {
    problemOf: problemBuilder(training, formulation),
    bytesOf: ({ rows }) => BYTES_PER_VARIABLE * rows.length,
    *solve(problems, first, context) {
      const ended: Outcome[] = [];
      for (const [k, solution] of (yield* solve(
        backend,
        data,
        problems,
        settingsOf(context, data, options, units),
      )).entries()) {
        const reading = yield* formulation.read(solution, () => plan.nameOf(first + k), units);
        const { values, intercept, warning, stopReason, iterations, objective, kktViolation, dualityGap, precision } =
          reading;
        yield* machines.add(problems[k].rows, values, intercept);
        ended.push(reported({ stopReason, iterations, objective, kktViolation, dualityGap, precision }, units));
        solvers.add(reading.solver);
        if (warning) warnings.add(warning);
        yield;
      }
      return ended;
    },
    keepWarmStart: (warmStart, first) => addEarlierMachines(machines, training, warmStart, first),
  });
  const ignored = backend.name === 'js' ? [...solvers].flatMap((solver) => ignoredChoices(options, solver) || []) : [];
  return { machines, units, outcomes, solver: solverNames(solvers), warnings: [...new Set([...warnings, ...ignored])] };
}

export function settingsOf(context: FitContext, data: KernelData, options: DualRun, units: Units): DualSettings {
  const { solver, solverOptions, seed, gapTolerance, maxIterations } = options;
  const needsDouble = options.precision === 'auto' && (gapTolerance ?? 1) < LEAST_SINGLE_GAP;
  const precision = needsDouble ? 'double' : options.precision;
  const tolerance = options.tolerance * units.gradient;
  // An outlier among the rows that a fold leaves out can cost the distances their digits, so they go only to fits that
  // may turn to double precision.
  const distances = precision === 'auto' ? context.shared?.distancesFor?.(data) : undefined;
  return { ...context, solver, solverOptions, seed, tolerance, gapTolerance, maxIterations, precision, distances };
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
