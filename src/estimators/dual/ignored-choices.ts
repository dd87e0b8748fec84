/** The js backend has twins of only some solvers, and of none of their options. */
import type { DualSettings } from '../../backend/problems/dual.js';
import type { Rule } from '../../core/options.js';
import { standInWarning } from '../../fit/report.js';
import { DUAL_SOLVERS } from './solvers.js';

const SOLVERS: Partial<Record<string, { readonly optionRules: object }>> = DUAL_SOLVERS;

/** The warning for a fit on that backend, if it ignored a choice. `solvers` is the solution's `solver`. */
export function ignoredChoices(
  { solver, solverOptions }: Pick<DualSettings, 'solver' | 'solverOptions'>,
  solvers: string,
): string | undefined {
  const rules = SOLVERS[solver]?.optionRules as Partial<Record<string, Rule<unknown>>> | undefined;
  const ignored = Object.entries(solverOptions)
    .filter(([name, value]) => value !== rules?.[name]?.(undefined, name))
    .map(([name]) => `solverOptions.${name}`);
  const [first] = solvers.split('+');
  if (rules && solver !== 'auto' && solver !== first) ignored.unshift(`solver: '${solver}'`);
  return ignored.length === 0 ? undefined : standInWarning(ignored.join(' and '), first);
}
