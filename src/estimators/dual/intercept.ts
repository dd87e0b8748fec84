/** The three kinds of intercept, and what each does to a dual problem. */

import { invalidOption, numberRule, oneOf, type Rules, withDefault } from '../../core/options.js';
import * as sliced from '../../data/sliced.js';
import type { Resolved } from '../../fit/options.js';
import type { Formulation } from './formulations.js';

export interface InterceptOptions {
  /** `free`, the default, costs nothing. `penalized` is the weight of a constant feature. `none` holds it at zero. */
  readonly intercept?: 'free' | 'penalized' | 'none';
  /** That constant, for `penalized`. A larger one penalises the intercept less. Default 1. */
  readonly interceptScaling?: number;
}

export const interceptRules: Rules<Resolved<InterceptOptions>> = {
  intercept: withDefault(oneOf('free', 'penalized', 'none'), 'free'),
  interceptScaling: withDefault(
    numberRule('a number above 0 whose square is finite', (value) => value > 0 && value * value < Infinity),
    1,
  ),
};

/** Also refuses a scaling that would be ignored. */
export function equalitiesOf({ intercept, interceptScaling }: Resolved<InterceptOptions>): 0 | 1 {
  if (intercept !== 'penalized' && interceptScaling !== 1) {
    throw invalidOption('interceptScaling', "left out unless intercept is 'penalized'", interceptScaling);
  }
  return intercept === 'free' ? 1 : 0;
}

export function kernelOffsetOf({ intercept, interceptScaling }: Resolved<InterceptOptions>): number {
  return intercept === 'penalized' ? interceptScaling ** 2 : 0;
}

/** Takes a formulation whose one equality stands for a free intercept. */
export function withIntercept(free: Formulation, options: Resolved<InterceptOptions>): Formulation {
  if (options.intercept === 'free') return free;
  const kernelOffset = kernelOffsetOf(options);
  return {
    ...free,
    *problem(subproblem, machine) {
      return { ...(yield* free.problem(subproblem, machine)), equalities: 0, kernelOffset };
    },
    *read(solution) {
      return { ...solution, intercept: kernelOffset && kernelOffset * (yield* sliced.sum(solution.values)) };
    },
  };
}
