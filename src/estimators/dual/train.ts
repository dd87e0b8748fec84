/** Trains a kernel model by solving one dual problem for each machine. */
import type { DualProblem, DualSettings, Outcome } from '../../backend/backend.js';
import { flag, integerBetween, nested, oneOf, optional, type Rules, withDefault } from '../../data/options.js';
import type { Task } from '../../data/task.js';
import { nextBatch } from '../batches.js';
import type { Trained, Training } from '../fit.js';
import { kernelBody, kernelData, type Machine, sparseMachine } from '../kernel-body.js';
import { type CommonOptions, commonRules, type KernelOptions, kernelRules, type Resolved } from '../options.js';
import { earlierCoefficients } from '../warm-start.js';
import { makeFeasible } from './feasible-start.js';
import type { Formulation } from './formulations.js';

/** Knobs of `block-smo`. They change the time that a fit takes, not its optimum. */
export interface SolverOptions {
  /** The number of variables optimised together, from 2 to 4096. Default: chosen from the data. */
  readonly workingSetSize?: number;
  /** Whether to set aside variables that have settled at a bound. Default true. */
  readonly shrinking?: boolean;
}

/** Options of every estimator that solves the dual problem. */
export interface DualOptions extends CommonOptions, KernelOptions {
  /** How the optimum is reached. Default `auto`. */
  readonly solver?: 'auto' | 'block-smo';
  readonly solverOptions?: SolverOptions;
}

export const dualRules: Rules<Resolved<DualOptions>> = {
  ...kernelRules,
  ...commonRules,
  solver: withDefault(oneOf('auto', 'block-smo'), 'auto'),
  solverOptions: nested<SolverOptions>({
    workingSetSize: optional(integerBetween(2, 4096)),
    shrinking: withDefault(flag, true),
  }),
};

export function* trainDual(
  training: Training,
  options: Resolved<DualOptions>,
  formulation: Formulation,
): Task<Trained> {
  const { plan, backend } = training;
  const data = yield* kernelData(training, options);
  const problemOf = problemBuilder(training, formulation);
  const machines: Machine[] = [];
  const outcomes: Outcome[] = [];
  const warnings = new Set<string>();
  let [solver, threads, iterationsBefore] = ['', 1, 0];
  while (machines.length < plan.machineCount) {
    const first = machines.length;
    const problems = yield* nextBatch(problemOf, first, plan.machineCount);
    const onProgress = (fraction: number, iterations: number): void =>
      training.onProgress((first + fraction * problems.length) / plan.machineCount, iterationsBefore + iterations);
    const solved = yield* backend.solveDual(data, problems, { ...settingsOf(training, options), onProgress });
    [solver, threads] = [solved.solver, Math.max(threads, solved.threads)];
    for (const [k, solution] of solved.solutions.entries()) {
      const reading = formulation.read(solution, () => plan.nameOf(first + k));
      const { values, multipliers: _, intercept, warning, ...outcome } = reading;
      machines.push(sparseMachine(problems[k].rows, values, intercept));
      outcomes.push(outcome);
      iterationsBefore += outcome.iterations;
      if (warning) warnings.add(warning);
      yield;
    }
  }
  return { body: yield* kernelBody(data, plan.rows, machines), outcomes, solver, threads, warnings: [...warnings] };
}

function settingsOf({ threads, deadline }: Training, options: Resolved<DualOptions>): DualSettings {
  const { tolerance, maxIterations, precision, solverOptions } = options;
  return { threads, deadline, tolerance, maxIterations, precision, shrinking: true, ...solverOptions };
}

function problemBuilder({ X, plan, warmStart }: Training, formulation: Formulation): (machine: number) => DualProblem {
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return (machine) => {
    const problem = formulation.problem(plan.subproblem(machine));
    const earlier = warmStart && earlierCoefficients(warmStart, machine, problem.rows, scratch);
    return earlier ? { ...problem, start: makeFeasible(problem, earlier) } : problem;
  };
}
