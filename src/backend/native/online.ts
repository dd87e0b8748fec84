import type { Kernel } from '../backend.js';
import type { MarginStore, OnlineBackend } from '../problems/online.js';
import { withTypedErrors } from './job.js';

/** The garbage collector frees both kinds of handle, and is told their size. */
interface Points {
  readonly points: unique symbol;
}
interface Margin {
  readonly margin: unique symbol;
}

export interface OnlineAddon {
  createPoints(kernel: Kernel): Points;
  /** With no values, it clears the slot. */
  setPoint(points: Points, slot: number, offset: number, values?: Float64Array, indices?: Int32Array): void;
  createMargin(points: Points): Margin;
  marginPush(margin: Margin, slot: number): void;
  marginDrop(margin: Margin, position: number): void;
  marginColumn(margin: Margin, position: number, into: Float64Array): void;
  marginAdmit(margin: Margin, position: number, column: Float64Array, factorRow: Float64Array): void;
  marginRelease(margin: Margin, member: number): void;
  marginAddColumns(margin: Margin, weights: Float64Array, total: Float64Array): void;
  marginSolveLower(margin: Margin, vector: Float64Array): void;
  marginSolveUpper(margin: Margin, vector: Float64Array): void;
  marginCopyFactor(margin: Margin, into: Float64Array): void;
}

export function nativeOnline(addon: OnlineAddon): OnlineBackend {
  return {
    createPointStore(kernel) {
      const points = withTypedErrors(() => addon.createPoints(kernel));
      return {
        set: (slot, { values, indices, offset }) =>
          withTypedErrors(() => addon.setPoint(points, slot, offset, values, indices)),
        clear: (slot) => addon.setPoint(points, slot, 0),
        createMargin: () => withTypedErrors(() => marginStore(addon, addon.createMargin(points))),
      };
    },
  };
}

/** Only the calls that allocate can fail. */
function marginStore(addon: OnlineAddon, margin: Margin): MarginStore {
  return {
    push: (slot) => withTypedErrors(() => addon.marginPush(margin, slot)),
    drop: (position) => addon.marginDrop(margin, position),
    column: (position, into) => addon.marginColumn(margin, position, into),
    admit: (position, column, row) => withTypedErrors(() => addon.marginAdmit(margin, position, column, row)),
    release: (member) => withTypedErrors(() => addon.marginRelease(margin, member)),
    addColumns: (weights, total) => addon.marginAddColumns(margin, weights, total),
    solveLower: (vector) => addon.marginSolveLower(margin, vector),
    solveUpper: (vector) => addon.marginSolveUpper(margin, vector),
    copyFactor: (into) => addon.marginCopyFactor(margin, into),
  };
}
