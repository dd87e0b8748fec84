/** Trains a kernel model by solving one dual problem for each machine. */
import type { DualProblem, DualSettings, Outcome } from '../../backend/backend.js';
import type { Task } from '../../data/task.js';
import { nextBatch } from '../batches.js';
import type { Trained, Training } from '../fit.js';
import { kernelBody, kernelData, type Machine, sparseMachine } from '../kernel-body.js';
import { earlierCoefficients } from '../warm-start.js';
import { makeFeasible } from './feasible-start.js';
import type { Formulation } from './formulations.js';
import type { ResolvedDual } from './options.js';

export function* trainDual(training: Training, options: ResolvedDual, formulation: Formulation): Task<Trained> {
  const { plan, backend } = training;
  const data = yield* kernelData(training, options);
  const problemOf = problemBuilder(training, formulation);
  const machines: Machine[] = [];
  const outcomes: Outcome[] = [];
  const warnings = new Set<string>();
  const solvers = new Set<string>();
  let [threads, iterationsBefore] = [1, 0];
  while (machines.length < plan.machineCount) {
    const first = machines.length;
    const problems = yield* nextBatch(problemOf, first, plan.machineCount);
    const onProgress = (fraction: number, iterations: number): void =>
      training.onProgress((first + fraction * problems.length) / plan.machineCount, iterationsBefore + iterations);
    const solved = yield* backend.solveDual(data, problems, { ...settingsOf(training, options), onProgress });
    threads = Math.max(threads, solved.threads);
    for (const [k, solution] of solved.solutions.entries()) {
      const reading = formulation.read(solution, () => plan.nameOf(first + k));
      const { values, multipliers: _, intercept, warning, solver, ...outcome } = reading;
      machines.push(sparseMachine(problems[k].rows, values, intercept));
      outcomes.push(outcome);
      solvers.add(solver);
      iterationsBefore += outcome.iterations;
      if (warning) warnings.add(warning);
      yield;
    }
  }
  const solver = [...solvers].sort().join(', ');
  return { body: yield* kernelBody(data, plan.rows, machines), outcomes, solver, threads, warnings: [...warnings] };
}

function settingsOf({ threads, deadline }: Training, options: ResolvedDual): DualSettings {
  const { solver, solverOptions, seed, tolerance, gapTolerance, maxIterations, precision } = options;
  return { threads, deadline, solver, solverOptions, seed, tolerance, gapTolerance, maxIterations, precision };
}

function problemBuilder({ X, plan, warmStart }: Training, formulation: Formulation): (machine: number) => DualProblem {
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return (machine) => {
    const problem = formulation.problem(plan.subproblem(machine), machine);
    const earlier = warmStart && earlierCoefficients(warmStart, machine, problem.rows, scratch);
    return earlier ? { ...problem, start: makeFeasible(problem, earlier) } : problem;
  };
}
