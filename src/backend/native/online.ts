import type { Online } from '../backend.js';
import type { MarginStore } from '../problems/online.js';
import type { Addon, Handle } from './addon.js';
import { withTypedErrors } from './job.js';

export function nativeOnline(addon: Addon): Online {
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
function marginStore(addon: Addon, margin: Handle<'margin'>): MarginStore {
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
