/** An estimator travels as its name and options, and its constructor checks them again. */

import { nested, oneOf, type Rule } from '../../core/options.js';
import type { Matrix, SparseMatrix } from '../../data/matrix.js';
import { type AnyEstimator, specOf } from '../../fit/estimator.js';
import * as library from '../../index.js';

export interface Described {
  readonly estimator: string;
  readonly options: unknown;
}

export function described(estimator: AnyEstimator): Described {
  return { estimator: specOf(estimator).estimator, options: estimator.options };
}

type Constructor = new (options: unknown) => AnyEstimator;

const CONSTRUCTORS = new Map(
  Object.entries(library).filter(([, value]) => 'fitSync' in (value.prototype ?? {})) as [string, Constructor][],
);

const describedRule = nested<Described>({ estimator: oneOf(...CONSTRUCTORS.keys()), options: (value) => value });

export const estimatorRule: Rule<AnyEstimator> = (value, name) => {
  const { estimator, options } = describedRule(value, name);
  return new (CONSTRUCTORS.get(estimator) as Constructor)(options);
};

/** With its fields in one order, so that equal matrices get one name. */
export function plainMatrix(X: Matrix): object {
  const { rows, columns, data, indices, indptr } = X as SparseMatrix;
  return { rows, columns, data, indices, indptr };
}
