/** What every suite demands of an answer. A value that is missing or not a number meets no demand. */
import type { Model } from '../../src/index.js';

export const OBJECTIVE_TOLERANCE = 1e-5;
/** Two solutions within the solvers' tolerance may put a row near the boundary on different sides. */
export const SCORE_TOLERANCE = 2e-3;

export type Demand = [met: boolean, fault: string];

export function failures(name: string, demands: Demand[]): string[] {
  return demands.filter(([met]) => !met).map(([, fault]) => `${name}: ${fault}`);
}

/** The relative distance between two objectives, where there are both. */
export function objectiveDifference(objective?: number, reference?: number): number | undefined {
  return objective === undefined || reference === undefined ? undefined : Math.abs(objective / reference - 1);
}

export function objectivesAgree(objective?: number, reference?: number, tolerance = OBJECTIVE_TOLERANCE): boolean {
  return Number(objectiveDifference(objective, reference)) <= tolerance;
}

export function scoresAgree(score?: number, reference?: number): boolean {
  return Math.abs(Number(score) - Number(reference)) <= SCORE_TOLERANCE;
}

export interface Scored {
  /** Accuracy, or R squared. */
  readonly score: number;
  /** The score of the best constant answer on the same rows. */
  readonly constantScore: number;
}

export function constantScore(task: Model['task'] | undefined, y: Float64Array): number {
  if (task === 'regression') return 0;
  const counts = new Map<number, number>();
  for (const label of y) counts.set(label, (counts.get(label) ?? 0) + 1);
  return Math.max(...counts.values()) / y.length;
}

/** A model that has learnt nothing is quick to fit, and its time says nothing. */
export function beatsConstant({ score, constantScore }: Scored): Demand {
  return [score > constantScore + SCORE_TOLERANCE, 'the model does no better than a constant answer'];
}
