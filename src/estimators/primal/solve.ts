/** Turns a plan's machines into primal problems, and has the backend solve them in batches. */

import type { Outcome } from '../../backend/problems/outcome.js';
import type { PrimalProblem, PrimalSolution } from '../../backend/problems/primal.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { findNonFinite } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import { BYTES_PER_VARIABLE, type MachineSteps, trainMachines } from '../../fit/machine-loop.js';
import type { CommonOptions, Resolved } from '../../fit/options.js';
import type { Subproblem } from '../../fit/plan.js';
import { type Summary, standInWarning } from '../../fit/report.js';
import { toleranceUnit } from '../../fit/target-spread.js';
import type { Training } from '../../fit/training.js';
import { type Features, featureCount } from '../../math/design.js';
import { solveWithHandOver } from './hand-over.js';
import { chooseMethod, type MethodRequest } from './method.js';

/** The problem that an estimator's options state, and the solver that they ask for. */
export interface PrimalSpec extends MethodRequest {
  readonly C: number;
  /** The half-width of a regressor's tube. Absent for a classifier. */
  readonly epsilon?: number;
  /** Zero for no intercept. */
  readonly interceptScaling: number;
}

export function* primalProblem(
  { rows, targets, weights }: Subproblem,
  { C, epsilon }: PrimalSpec,
): Task<PrimalProblem> {
  const lower = new Float64Array(rows.length);
  const upper = new Float64Array(rows.length);
  yield* inChunks(rows.length, 2 * sliced.WRITE_COST, (from, to) => {
    for (let i = from; i < to; i++) {
      const target = targets[i];
      lower[i] = epsilon !== undefined ? target - epsilon : target > 0 ? 1 : -Infinity;
      upper[i] = epsilon !== undefined ? target + epsilon : target > 0 ? Infinity : -1;
    }
  });
  return { rows, lower, upper, costs: yield* sliced.scaled(weights, C) };
}

/** One machine's features and rows, and where its weights go. The last weight is the intercept. */
export interface PrimalMachine {
  readonly features: Features;
  readonly subproblem: Subproblem;
  readonly start: Float64Array | undefined;
  keep(weights: Float64Array): Task<void>;
}

export interface PrimalMachines extends Pick<MachineSteps<unknown>, 'keepWarmStart'> {
  /** Whether all machines have the same features, and so can be solved in batches. */
  readonly sharesFeatures: boolean;
  at(machine: number): Task<PrimalMachine>;
}

export function* trainPrimal(
  training: Training,
  { maxIterations, seed, tolerance, solver: named }: Resolved<CommonOptions> & { readonly solver?: string },
  spec: PrimalSpec,
  { sharesFeatures, at, keepWarmStart }: PrimalMachines,
): Task<Summary> {
  type Problem = PrimalProblem & Pick<PrimalMachine, 'features' | 'keep'>;
  const { penalty, squaredLoss } = spec;
  const solvers = new Set<string>();
  // Newton's test is partly relative, so the targets are scaled and not the tolerance. A power of two loses no bits.
  const unit = 2 ** Math.floor(Math.log2(yield* toleranceUnit(training.plan, tolerance)));
  const bytesOf = ({ rows, features }: Problem): number =>
    Math.max(BYTES_PER_VARIABLE * rows.length, 8 * featureCount(features));
  const outcomes = yield* trainMachines<Problem>(training, {
    *problemOf(machine) {
      const { subproblem, start, ...rest } = yield* at(machine);
      const problem = { ...(yield* primalProblem(subproblem, spec)), start };
      return { ...(unit === 1 ? problem : yield* inUnits(problem, unit, squaredLoss)), ...rest };
    },
    bytesOf: sharesFeatures ? bytesOf : undefined,
    *solve(problems, _, context) {
      const [{ features }] = problems;
      const method = chooseMethod(features, problems, spec, context.budget);
      const solutions = yield* solveWithHandOver(context.backend, features, problems, {
        ...{ ...context, penalty, squaredLoss, ...method, tolerance, maxIterations, seed },
        memoryAdvice: memoryAdvice(features, method.solver !== 'coordinate' && method.form !== 'iterative'),
      });
      const ended: Outcome[] = [];
      for (const [k, solution] of solutions.entries()) {
        const { weights, solver, ...outcome } = unit === 1 ? solution : yield* fromUnits(solution, unit);
        weights[weights.length - 1] *= features.interceptScaling;
        if (findNonFinite(weights) >= 0) throw numericOverflow('A weight');
        yield* problems[k].keep(weights);
        for (const name of solver.split(', ')) solvers.add(name);
        ended.push(outcome);
        yield;
      }
      return ended;
    },
    keepWarmStart,
  });
  const [ran] = solvers;
  const ignored = [
    ...(spec.innerSolver === 'cg' ? ["solverOptions.innerSolver: 'cg'"] : []),
    ...(named === spec.solver && named !== 'auto' && named !== ran ? [`solver: '${named}'`] : []),
  ];
  const warnings = training.backend.name === 'js' ? ignored.map((option) => standInWarning(option, ran)) : [];
  return { outcomes, solver: [...solvers].join(', '), warnings };
}

/** The regression on the targets over `unit`. Its weights are the problem's over `unit`. */
function* inUnits(problem: PrimalProblem, unit: number, squaredLoss: boolean): Task<PrimalProblem> {
  const { rows, lower, upper, costs, start } = problem;
  return {
    rows,
    lower: yield* sliced.scaled(lower, 1 / unit),
    upper: yield* sliced.scaled(upper, 1 / unit),
    costs: squaredLoss ? costs : yield* sliced.scaled(costs, 1 / unit),
    start: start && (yield* sliced.scaled(start, 1 / unit)),
  };
}

function* fromUnits(solution: PrimalSolution, unit: number): Task<PrimalSolution> {
  const { weights, objective, kktViolation, dualityGap } = solution;
  return {
    ...solution,
    weights: yield* sliced.scaled(weights, unit),
    objective: objective && objective * unit * unit,
    kktViolation: kktViolation && kktViolation * unit,
    dualityGap: dualityGap && dualityGap * unit * unit,
  };
}

function memoryAdvice({ centers }: Features, factors: boolean): string {
  if (centers) return 'A reduced kernel needs less: set centers to a few hundred, or lower it.';
  return factors ? "solverOptions: { innerSolver: 'cg' } needs no matrix." : 'Fewer rows need less.';
}
