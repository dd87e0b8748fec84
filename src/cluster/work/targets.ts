/** Targets travel as typed arrays, since a long plain array would go through JSON in one pause of the event loop. */
import { inChunks } from '../../core/chunks.js';
import { isRecord } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { type EncodedLabels, encodeLabels, type Label } from '../../data/labels.js';
import { WRITE_COST } from '../../data/sliced.js';
import { readTargets } from '../../data/targets.js';

/** `y` has been checked. */
export function* packTargets(y: ArrayLike<unknown>): Task<Float64Array | EncodedLabels> {
  if (y instanceof Float64Array) return y;
  return typeof y[0] === 'number' ? yield* readTargets(y, y.length) : yield* encodeLabels(y as Label[]);
}

/** The result is still to be checked. */
export function* unpackTargets(packed: unknown): Task<unknown> {
  const { classes, codes } = isRecord(packed) ? packed : ({} as Record<string, unknown>);
  if (!Array.isArray(classes) || !(codes instanceof Int32Array)) return packed;
  const labels = new Array<unknown>(codes.length);
  yield* inChunks(codes.length, WRITE_COST, (from, to) => {
    for (let row = from; row < to; row++) labels[row] = classes[codes[row]];
  });
  return labels;
}
