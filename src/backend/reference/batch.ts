/** Solves the problems of a batch one after another, and tells of their progress as that of one job. */

import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
export function* inTurn<Problem, Solution, Settings extends Job>(
  problems: readonly Problem[],
  settings: Settings,
  iterationsOf: (solution: Solution) => number,
  solve: (problem: Problem, settings: Settings) => Task<Solution>,
): Task<Solution[]> {
  const solutions: Solution[] = [];
  let earlierIterations = 0;
  const onProgress = (fraction: number, iterations: number): void =>
    settings.onProgress((solutions.length + fraction) / problems.length, earlierIterations + iterations);
  for (const problem of problems) {
    const solution = yield* solve(problem, { ...settings, onProgress });
    solutions.push(solution);
    earlierIterations += iterationsOf(solution);
    yield;
  }
  return solutions;
}
