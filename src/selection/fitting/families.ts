/** Groups candidates that differ in C alone. */
import { isDeepStrictEqual } from 'node:util';
import type { Task } from '../../core/task.js';
import type { AnyEstimator } from '../../fit/estimator.js';

export interface Candidate {
  readonly position: number;
  readonly estimator: AnyEstimator;
  /** 1 for an estimator that has none. */
  readonly C: number;
}

/** In the order of their first members. Each family ascends by C. */
export function* familiesOf(estimators: readonly AnyEstimator[]): Task<Candidate[][]> {
  const families: Candidate[][] = [];
  const byKey = new Map<string, { options: object; members: Candidate[] }[]>();
  for (const [position, estimator] of estimators.entries()) {
    const { C = 1, ...options }: { C?: number; seed: number } = estimator.options;
    // The key leaves out options that are objects, which may be whole matrices.
    const key = Object.values(options).join();
    const alike = byKey.get(key) ?? [];
    let family = alike.find((each) => isDeepStrictEqual(each.options, options));
    if (!family) {
      family = { options, members: [] };
      byKey.set(key, [...alike, family]);
      families.push(family.members);
    }
    family.members.push({ position, estimator, C });
    yield;
  }
  return families.map((members) => members.sort((a, b) => a.C - b.C || 0));
}
