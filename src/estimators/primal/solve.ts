/** Turns a plan's machines into primal problems, and has the backend solve them in batches. */

import type { Outcome } from '../../backend/backend.js';
import { currentBudget } from '../../backend/budget.js';
import { type Features, featureCount, type PrimalProblem, type PrimalSolution } from '../../backend/problems/primal.js';
import { findNonFinite } from '../../data/arrays.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../core/task.js';
import { nextBatch } from '../batches.js';
import type { Training } from '../fit.js';
import type { CommonOptions, Resolved } from '../options.js';
import type { Subproblem } from '../plan.js';
import type { Account } from '../report.js';
import { standInWarning } from '../stand-in.js';
import { toleranceFor } from '../target-spread.js';
import { shouldStop, UNBEGUN } from '../unbegun.js';
import { solveWithHandOver } from './hand-over.js';
import { chooseMethod, type MethodRequest } from './method.js';

/** The weights of one batch, which are held beside the model's until the batch ends. */
const WEIGHTS_SHARE_OF_BUDGET = 1 / 8;

/** The problem that an estimator's options state, and the solver that they ask for. */
export interface PrimalRecipe extends MethodRequest {
  readonly C: number;
  /** The half-width of a regressor's tube. Absent for a classifier. */
  readonly epsilon?: number;
  /** Zero for no intercept. */
  readonly interceptScaling: number;
}

export function* primalProblem(
  { rows, targets, weights }: Subproblem,
  { C, epsilon }: PrimalRecipe,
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

/** Where each machine's problem comes from, and where its weights go. The last weight is the intercept. */
export interface PrimalMachines {
  subproblemOf(machine: number): Task<Subproblem>;
  startOf(machine: number): Task<Float64Array | undefined>;
  keep(machine: number, weights: Float64Array): Task<void>;
}

/** Solves the plan's machines in their order, and keeps the account of them. */
export class PrimalSolver {
  private readonly outcomes: Outcome[] = [];
  private readonly solvers = new Set<string>();
  private readonly warnings = new Set<string>();
  private threads = 1;
  private iterations = 0;

  constructor(
    private readonly training: Training,
    private readonly options: Resolved<CommonOptions> & { readonly solver?: string },
    private readonly recipe: PrimalRecipe,
  ) {}

  get account(): Account {
    const { outcomes, threads } = this;
    return { outcomes, solver: [...this.solvers].join(', '), threads, warnings: [...this.warnings] };
  }

  /** Solves the machines that remain below `end`. */
  *solve(features: Features, end: number, { subproblemOf, startOf, keep }: PrimalMachines): Task<void> {
    const { training, recipe } = this;
    function* problemOf(machine: number): Task<PrimalProblem> {
      return { ...(yield* primalProblem(yield* subproblemOf(machine), recipe)), start: yield* startOf(machine) };
    }
    const room = currentBudget().memoryMB * 2 ** 20 * WEIGHTS_SHARE_OF_BUDGET;
    const mostAtOnce = Math.ceil(room / (8 * featureCount(features)));
    while (this.outcomes.length < end && !shouldStop(training, this.outcomes.length)) {
      const first = this.outcomes.length;
      const problems = yield* nextBatch(training, problemOf, first, Math.min(end, first + mostAtOnce));
      for (const { weights, ...outcome } of yield* this.solveBatch(features, problems)) {
        weights[weights.length - 1] *= features.interceptScaling;
        if (findNonFinite(weights) >= 0) throw numericOverflow('A weight');
        yield* keep(this.outcomes.length, weights);
        this.outcomes.push(outcome);
        this.iterations += outcome.iterations;
        yield;
      }
    }
    const zeros = new Float64Array(this.outcomes.length < end ? featureCount(features) : 0);
    while (this.outcomes.length < end) {
      const weights = (yield* startOf(this.outcomes.length)) ?? zeros;
      weights[weights.length - 1] *= features.interceptScaling;
      yield* keep(this.outcomes.length, weights);
      this.outcomes.push(UNBEGUN);
      yield;
    }
  }

  private *solveBatch(features: Features, problems: PrimalProblem[]): Task<PrimalSolution[]> {
    const { backend, plan, threads, deadline, onProgress } = this.training;
    const { tolerance, maxIterations, seed } = this.options;
    const { penalty, squaredLoss } = this.recipe;
    const method = chooseMethod(features, problems, this.recipe);
    // Newton's test is partly relative, so the targets are scaled and not the tolerance. A power of two loses no bits.
    const unit = 2 ** Math.floor(Math.log2(yield* toleranceFor(plan, 1)));
    const scaled: PrimalProblem[] = [];
    for (const problem of problems) scaled.push(unit === 1 ? problem : yield* inUnits(problem, unit, squaredLoss));
    const solved = yield* solveWithHandOver(backend, features, scaled, {
      ...{ penalty, squaredLoss, ...method, tolerance, maxIterations, seed, threads, deadline },
      memoryAdvice: memoryAdvice(features, method.solver !== 'coordinate' && method.form !== 'iterative'),
      onProgress: (fraction, iterations) =>
        onProgress(
          (this.outcomes.length + fraction * problems.length) / plan.machineCount,
          this.iterations + iterations,
        ),
    });
    for (const solver of solved.solvers) this.solvers.add(solver);
    this.threads = Math.max(this.threads, solved.threads);
    if (backend.name === 'js') this.noteStandIn(solved.solvers[0]);
    if (unit === 1) return solved.solutions;
    const solutions: PrimalSolution[] = [];
    for (const solution of solved.solutions) solutions.push(yield* fromUnits(solution, unit));
    return solutions;
  }

  private noteStandIn(ran: string): void {
    const { solver, innerSolver } = this.recipe;
    if (innerSolver === 'cg') this.warnings.add(standInWarning("solverOptions.innerSolver: 'cg'", ran));
    if (solver !== 'auto' && solver !== ran && this.options.solver === solver) {
      this.warnings.add(standInWarning(`solver: '${solver}'`, ran));
    }
  }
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

function memoryAdvice({ centres }: Features, factors: boolean): string {
  if (centres) return 'A reduced kernel needs less: set centers to a few hundred, or lower it.';
  return factors ? "solverOptions: { innerSolver: 'cg' } needs no matrix." : 'Fewer rows need less.';
}
