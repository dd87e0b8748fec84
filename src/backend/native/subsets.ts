/** The choice of sparse models' vectors on the C++ core. */
import type { JobSettings } from '../backend.js';
import type { RowSet, TargetRows, Threaded } from '../problems/centres.js';
import { zeroTriangle } from '../../math/cholesky.js';
import type { NestedFits, OrthogonalRule, PursuitProblem, SubsetBackend } from '../problems/subsets.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { packed } from './fixed-size.js';
import { runJob } from './job.js';

/** These fields are triangles, packed by rows. */
type Packed<T, Names extends keyof T> = Omit<T, Names> & { readonly [Name in keyof Pick<T, Names>]: Float64Array };
type Selecting = NativeJob<Packed<NestedFits, 'factor'>>;

export interface SubsetAddon {
  kernelTriangle(centres: RowSet, kernelOffset: number, triangle: Float64Array, limits: NativeLimits): NativeJob<void>;
  pursue(problem: Packed<PursuitProblem, 'gram' | 'heldOut' | 'kernel'>, limits: NativeLimits): Selecting;
  selectOrthogonally(candidates: RowSet, batch: TargetRows, rule: OrthogonalRule, limits: NativeLimits): Selecting;
  selectIndependent(pool: RowSet, count: number, threshold: number, limits: NativeLimits): Selecting;
}

export function nativeSubsets(addon: SubsetAddon): SubsetBackend {
  return {
    *kernelTriangle(centres, kernelOffset, settings) {
      const result = zeroTriangle(centres.rows.length);
      const job = runJob(settings, (limits) => addon.kernelTriangle(centres, kernelOffset, packed(result), limits));
      return { result, threads: (yield* job).threads };
    },
    pursue({ gram, heldOut, kernel, ...rest }, settings) {
      const triangles = { gram: packed(gram), heldOut: heldOut && packed(heldOut), kernel: kernel && packed(kernel) };
      return nestedFits(settings, rest.outputs, (limits) => addon.pursue({ ...rest, ...triangles }, limits));
    },
    selectOrthogonally: (candidates, batch, rule, settings) =>
      nestedFits(settings, batch.outputs, (limits) => addon.selectOrthogonally(candidates, batch, rule, limits)),
    selectIndependent: (pool, count, threshold, settings) =>
      runJob(settings, (limits) => addon.selectIndependent(pool, count, threshold, limits)),
  };
}

function* nestedFits(
  settings: JobSettings,
  outputs: number,
  start: (limits: NativeLimits) => Selecting,
): Threaded<NestedFits> {
  const { result, threads } = yield* runJob(settings, start);
  const factor = zeroTriangle(result.projections.length / outputs);
  packed(factor).set(result.factor);
  return { result: { ...result, factor }, threads };
}
