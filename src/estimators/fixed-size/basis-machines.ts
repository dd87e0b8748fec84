/** Turns weights on the orthonormal basis into machines over the centers, ordered by class and then by row. */

import type { Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import { kernelBody } from '../../fit/kernel-body.js';
import { MachineList } from '../../fit/machine-list.js';
import type { Training } from '../../fit/training.js';
import type { KernelBody } from '../../inference/state.js';
import { toCoefficients } from './centers.js';
import type { Problem } from './normal-equations.js';
import type { Solution } from './systems.js';

export class BasisMachines {
  private readonly machines: MachineList;
  private readonly order: Int32Array;
  private readonly centers: Int32Array;
  private readonly areGiven: boolean;

  constructor(
    { plan }: Training,
    private readonly problem: Problem,
    count: number,
  ) {
    const { basis, source, options } = problem;
    const { rows } = basis.centers;
    const { sample } = source;
    const given = typeof options.centers === 'object';
    const classOf = new Map(
      plan.byClass && !given ? Array.from(sample.rows, (row, k) => [row, sample.targets[k]]) : [],
    );
    const rank = rows.map((row) => (given ? row : source.originOf(row)));
    const group = rows.map((row) => classOf.get(row) ?? 0);
    this.order = sequence(rows.length).sort((a, b) => group[a] - group[b] || rank[a] - rank[b]);
    this.centers = this.order.map((position) => rows[position]);
    this.areGiven = given;
    this.machines = new MachineList(count);
  }

  *add(solutions: readonly Solution[], targetShift: number): Task<void> {
    const { machines, centers, order } = this;
    for (const { weights } of solutions) {
      const coefficients = yield* toCoefficients(this.problem.basis, weights);
      yield* machines.add(centers, gather(coefficients, order), coefficients[order.length] + targetShift);
      yield;
    }
  }

  *body(): Task<KernelBody> {
    const { basis, source } = this.problem;
    const body = yield* kernelBody(basis.centers.data, this.centers, this.machines);
    return { ...body, supportIndices: body.supportIndices.map((row) => (this.areGiven ? -1 : source.originOf(row))) };
  }
}
