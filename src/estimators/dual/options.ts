/** The options of every estimator that solves the dual problem, and the match between its problem and its solver. */
import { WidemarginError } from '../../core/errors.js';
import {
  isRecord,
  nested,
  oneOf,
  optional,
  parseOptions,
  positiveNumber,
  type Rules,
  withDefault,
} from '../../core/options.js';
import { type CommonOptions, commonRules, type KernelOptions, kernelRules, type Resolved } from '../../fit/options.js';
import { DUAL_SOLVERS } from './solvers.js';
import type { DualSolver, Traits } from './traits.js';

export type DualSolverName = keyof typeof DUAL_SOLVERS;
type OptionsOf<Name extends DualSolverName> =
  (typeof DUAL_SOLVERS)[Name] extends DualSolver<infer SolverOptions> ? SolverOptions : never;

interface Choice<Name extends DualSolverName> {
  /** How the optimum is reached. Default `auto`. */
  readonly solver: Name;
  /** Options of that solver. They change the time that a fit takes, not its optimum. */
  readonly solverOptions?: OptionsOf<Name>;
}

type NamedChoice = { [Name in DualSolverName]: Choice<Name> }[DualSolverName];

export interface SharedOptions extends CommonOptions, KernelOptions {
  /** If given, stop when the duality gap is at most this share of the objective, and not by `tolerance`. */
  readonly gapTolerance?: number;
}

/** `Own` are the options that set an estimator's problem. */
export type DualOptions<Own = unknown> = Own & SharedOptions & (NamedChoice | Partial<Choice<'auto'>>);
export type ResolvedDual<Own = unknown> = Resolved<Own> & Resolved<SharedOptions> & Required<NamedChoice>;

const SOLVER_NAMES = Object.keys(DUAL_SOLVERS) as DualSolverName[];
const solverRule = withDefault(oneOf(...SOLVER_NAMES), 'auto');
export const sharedRules = { ...kernelRules, ...commonRules, gapTolerance: optional(positiveNumber) };

/** Also refuses a solver that cannot solve the problem that the options set. */
export function parseDualOptions<Own>(
  owner: string,
  given: unknown,
  ownRules: Rules<Resolved<Own>>,
  traitsOf: (options: Resolved<Own>) => Traits,
): ResolvedDual<Own> {
  const solver = solverRule(isRecord(given) ? given.solver : undefined, 'solver');
  const rules = {
    ...ownRules,
    ...sharedRules,
    solver: solverRule,
    solverOptions: nested<object>(DUAL_SOLVERS[solver].optionRules),
  };
  const options = parseOptions<object>(owner, given, rules) as ResolvedDual<Own>;
  requireAble(owner, solver, traitsOf(options));
  return options;
}

function unmetNeed({ only, couples }: Omit<DualSolver<unknown>, 'optionRules'>, traits: Traits): string | undefined {
  if (only && !only.accepts(traits)) return only.needs;
  return traits.coupled && !couples ? 'nonCrossing: false' : undefined;
}

function requireAble(owner: string, solver: DualSolverName, traits: Traits): void {
  const able = SOLVER_NAMES.filter((name) => unmetNeed(DUAL_SOLVERS[name], traits) === undefined);
  if (able.includes(solver)) return;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option solver is '${solver}', which cannot solve this ${owner}: it needs ${unmetNeed(DUAL_SOLVERS[solver], traits)}. ` +
      `Use one of ${able.map((name) => `'${name}'`).join(', ')}.`,
  );
}
