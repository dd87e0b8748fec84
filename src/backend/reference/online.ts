/** The stores behind exact updates, straight from their definitions. */

import { dot } from '../../math/cholesky.js';
import type { Kernel } from '../../math/kernels.js';
import { kernelOfPoints, type Point } from '../../math/points.js';
import type { Online } from '../backend.js';
import type { MarginStore } from '../problems/online.js';

const CLEARED: Point = { values: new Float64Array(0), offset: 0 };

export const referenceOnline: Online = {
  createPointStore(kernel) {
    const slots: Point[] = [];
    return {
      set(slot, point) {
        slots[slot] = point;
      },
      clear(slot) {
        slots[slot] = CLEARED;
      },
      createMargin: () => new PlainMarginStore(kernel, slots),
    };
  },
};

class PlainMarginStore implements MarginStore {
  private readonly points: Point[] = [];
  private readonly members: { point: Point; column: number[] }[] = [];
  private readonly factor: Float64Array[] = [];

  constructor(
    private readonly kernel: Kernel,
    private readonly slots: readonly Point[],
  ) {}

  push(slot: number): void {
    this.points.push(this.slots[slot]);
    for (const { point, column } of this.members) column.push(kernelOfPoints(this.kernel, point, this.slots[slot]));
  }

  drop(position: number): void {
    for (const list of [this.points, ...this.members.map(({ column }) => column)]) {
      list[position] = list[list.length - 1];
      list.pop();
    }
  }

  column(position: number, into: Float64Array): void {
    const { points, kernel } = this;
    for (let i = 0; i < points.length; i++) into[i] = kernelOfPoints(kernel, points[position], points[i]);
  }

  admit(position: number, column: Float64Array, factorRow: Float64Array): void {
    this.members.push({ point: this.points[position], column: this.points.map((_, i) => column[i]) });
    this.factor.push(factorRow.slice(0, this.members.length));
  }

  /** Without its row, each later row of L has one entry too many, which a Givens rotation of two columns removes. */
  release(member: number): void {
    const { factor } = this;
    this.members.splice(member, 1);
    factor.splice(member, 1);
    for (let k = member; k < factor.length; k++) {
      const radius = Math.hypot(factor[k][k], factor[k][k + 1]);
      const [cosine, sine] = [factor[k][k] / radius, factor[k][k + 1] / radius];
      for (let i = k; i < factor.length; i++) {
        const left = factor[i][k];
        factor[i][k] = cosine * left + sine * factor[i][k + 1];
        factor[i][k + 1] = cosine * factor[i][k + 1] - sine * left;
      }
      factor[k] = factor[k].subarray(0, k + 1);
    }
  }

  addColumns(weights: Float64Array, total: Float64Array): void {
    for (const [member, { column }] of this.members.entries()) {
      for (let i = 0; i < column.length; i++) total[i] += weights[member] * column[i];
    }
  }

  solveLower(vector: Float64Array): void {
    const { factor } = this;
    for (let i = 0; i < factor.length; i++) vector[i] = (vector[i] - dot(factor[i], vector, i)) / factor[i][i];
  }

  solveUpper(vector: Float64Array): void {
    for (let i = this.factor.length - 1; i >= 0; i--) {
      const row = this.factor[i];
      vector[i] /= row[i];
      for (let j = 0; j < i; j++) vector[j] -= row[j] * vector[i];
    }
  }

  copyFactor(into: Float64Array): void {
    for (const [i, row] of this.factor.entries()) into.set(row, (i * (i + 1)) / 2);
  }
}
