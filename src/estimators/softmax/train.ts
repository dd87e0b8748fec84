/** Turns a plan into logistic regressions: one for all classes, or one for each binary machine. */

import type { SoftmaxProblem } from '../../backend/problems/softmax.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import { BYTES_PER_VARIABLE, trainMachines } from '../../fit/machine-loop.js';
import type { CommonOptions, Resolved } from '../../fit/options.js';
import { batchOfPlan } from '../../fit/plan.js';
import type { Trained, Training } from '../../fit/training.js';
import { earlierWeights, usedFeatures } from '../primal/linear.js';

type Options = Resolved<CommonOptions> & { readonly C: number; readonly intercept: 'free' | 'none' };

export function* trainSoftmax(training: Training, { C, intercept, tolerance, maxIterations }: Options): Task<Trained> {
  const { X, plan, scaling, warmStart } = training;
  const { columns, ...data } = yield* usedFeatures(training);
  const features = { ...data, interceptScaling: intercept === 'free' ? 1 : 0 };
  const isJoint = plan.head.task === 'classification' && plan.head.link === 'softmax';
  const machinesPerProblem = isJoint ? plan.machineCount : 1;
  const width = columns.length + 1;
  // Each machine's weights and then its intercept. Machines that are never started keep the warm start.
  const found = new Float64Array(plan.machineCount * width);
  for (let machine = 0; warmStart && machine < plan.machineCount; machine++) {
    found.set((yield* earlierWeights(warmStart, machine, columns, features.interceptScaling)) ?? [], machine * width);
    yield;
  }

  const outcomes = yield* trainMachines<SoftmaxProblem>(training, {
    machinesPerProblem,
    *problemOf(machine) {
      const { rows, targets, weights } = yield* isJoint ? batchOfPlan(X, plan) : plan.subproblem(machine);
      const labels = new Int32Array(rows.length);
      yield* inChunks(rows.length, sliced.WRITE_COST, (from, to) => {
        for (let i = from; i < to; i++) labels[i] = Math.max(targets[i], 0);
      });
      return {
        rows,
        labels,
        classCount: Math.max(machinesPerProblem, 2),
        costs: yield* sliced.scaled(weights, C),
        weights: found.subarray(machine * width, (machine + machinesPerProblem) * width),
        isWarm: warmStart !== undefined,
      };
    },
    bytesOf: ({ rows }) => BYTES_PER_VARIABLE * rows.length,
    solve: (problems, _, context) =>
      context.backend.solveSoftmax(features, problems, { ...context, tolerance, maxIterations }),
  });

  if (!(yield* sliced.allFinite(found))) throw numericOverflow('A weight');
  const weights = new Float64Array(plan.machineCount * columns.length);
  const intercepts = new Float64Array(plan.machineCount);
  yield* inChunks(plan.machineCount, width, (from, to) => {
    for (let machine = from; machine < to; machine++) {
      const last = (machine + 1) * width - 1;
      weights.set(found.subarray(machine * width, last), machine * columns.length);
      intercepts[machine] = found[last];
    }
  });
  const body = { kind: 'linear', columns, weights, intercepts, scaling } as const;
  return { body, outcomes, solver: 'newton-cg', warnings: [] };
}
