/** A learner's rows as the backend keeps them: scaled, each in a slot. */

import type { PointStore } from '../../backend/problems/online.js';
import { lowerBound } from '../../data/arrays.js';
import { isRadial } from '../../math/kernels.js';
import { kernelOfPoints, type Point } from '../../math/points.js';
import type { Frame, HeldRow, RowValues } from '../engine.js';

/** A sparse row is shifted implicitly, except in the columns whose scaled shift is above this, where that would cancel. */
const MOST_IMPLICIT_SHIFT = 8;
/** What a row costs beside its values. */
const BYTES_PER_ROW = 600;

export interface Placed {
  readonly slot: number;
  /** The root of the row's kernel value with itself. */
  readonly length: number;
}

export class Points {
  readonly placed = new Map<HeldRow, Placed>();
  bytes = 0;
  private readonly freeSlots: number[] = [];
  /** Distances do not depend on a shift. */
  private readonly shifts: boolean;
  /** The columns in which a sparse row is shifted even where it has no value. */
  private readonly explicitColumns: number[] = [];
  /** Half the squared length of the implicit shift. */
  private readonly sharedOffset: number = 0;

  constructor(
    readonly store: PointStore,
    private readonly frame: Frame,
  ) {
    const { kernel, scaling, sparse } = frame;
    this.shifts = !isRadial(kernel.name);
    if (!scaling || !sparse || !this.shifts) return;
    for (const [k, column] of scaling.columns.entries()) {
      const shift = scaling.shift[k] * scaling.factor[k];
      if (Math.abs(shift) > MOST_IMPLICIT_SHIFT) this.explicitColumns.push(column);
      else this.sharedOffset += (shift * shift) / 2;
    }
  }

  /** The row's kernel value with itself. It is not finite if the scaled row is not. */
  diagonal(row: RowValues): number {
    const point = this.pointOf(row);
    return kernelOfPoints(this.frame.kernel, point, point);
  }

  place(row: HeldRow): void {
    const slot = this.freeSlots.pop() ?? this.placed.size;
    const point = this.pointOf(row);
    this.store.set(slot, point);
    this.placed.set(row, { slot, length: Math.sqrt(Math.max(0, kernelOfPoints(this.frame.kernel, point, point))) });
    this.bytes += bytesOf(row);
  }

  clear(row: HeldRow): void {
    const { slot } = this.placeOf(row);
    this.store.clear(slot);
    this.freeSlots.push(slot);
    this.placed.delete(row);
    this.bytes -= bytesOf(row);
  }

  placeOf(row: HeldRow): Placed {
    return this.placed.get(row) as Placed;
  }

  private pointOf(row: RowValues): Point {
    const { scaling } = this.frame;
    if (!scaling) return { values: row.values, indices: row.indices, offset: 0 };
    const { values, indices } = this.explicitColumns.length > 0 ? this.withExplicitColumns(row) : row;
    let offset = this.sharedOffset;
    const scaled = values.map((value, k) => {
      const column = indices ? indices[k] : k;
      const at = lowerBound(scaling.columns, column);
      if (scaling.columns[at] !== column) return value;
      const [shift, factor] = [scaling.shift[at], scaling.factor[at]];
      if (!indices || (this.shifts && Math.abs(shift * factor) > MOST_IMPLICIT_SHIFT)) return (value - shift) * factor;
      if (this.shifts) offset -= value * factor * (shift * factor);
      return value * factor;
    });
    return { values: scaled, indices, offset };
  }

  private withExplicitColumns({ values, indices = new Int32Array(0) }: RowValues): RowValues {
    const columns = Int32Array.from(new Set([...indices, ...this.explicitColumns])).sort();
    const filled = new Float64Array(columns.length);
    for (const [k, column] of indices.entries()) filled[lowerBound(columns, column)] = values[k];
    return { values: filled, indices: columns };
  }
}

/** It is held twice: as it came, and scaled. */
function bytesOf({ values, indices }: RowValues): number {
  return BYTES_PER_ROW + 2 * (values.byteLength + (indices?.byteLength ?? 0));
}
