/** The dense algebra and the selections of the C++ core, both of which work on packed triangles. */

import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { packed, type Triangle, zeroTriangle } from '../../math/cholesky.js';
import type { DenseAlgebra, Selections } from '../backend.js';
import type { RowSet } from '../problems/centers.js';
import type { NestedFits } from '../problems/subsets.js';
import type { Addon, NativeJob, NativeLimits, PackedFits } from './addon.js';
import { runJob } from './job.js';

const FEWER_CENTERS = 'Fewer centers need less.';
const SMALLER_POOL = "Method 'scdp' with a small poolSize needs less.";
/** As in native/kernel/distances.h. */
const DISTANCE_ROW_UNIT = 16;

export function nativeDenseAlgebra(addon: Addon): DenseAlgebra {
  const writing = (write: Addon['kernelTriangle'], advice: string) =>
    function* (centers: RowSet, kernelOffset: number, job: Job): Task<Triangle> {
      const triangle = zeroTriangle(centers.rows.length);
      yield* runJob(job, advice, (limits) => write(centers, kernelOffset, packed(triangle), limits));
      return triangle;
    };
  return {
    kernelTriangle: writing(addon.kernelTriangle, SMALLER_POOL),
    whitenCenters: writing(addon.whitenCenters, FEWER_CENTERS),
    factorTriangle: (matrix, job) =>
      runJob(job, FEWER_CENTERS, (limits) => addon.factorTriangle(matrix.length, packed(matrix), limits)),
    addFeatureGram: (centers, whitening, batch, gram, job) =>
      runJob(job, FEWER_CENTERS, (limits) =>
        addon.addFeatureGram(centers, whitening && packed(whitening), batch, packed(gram), limits),
      ),
    addResidualSums: (centers, coefficients, batch, sums, job) =>
      runJob(job, FEWER_CENTERS, (limits) => addon.addResidualSums(centers, coefficients, batch, sums, limits)),
    *measureDistances(set, job) {
      const size = set.data.rows.rows;
      const exponents = new Float32Array(size * Math.ceil(size / DISTANCE_ROW_UNIT) * DISTANCE_ROW_UNIT);
      yield* runJob(job, '', (limits) => addon.measureDistances(set, exponents, limits));
      return { exponents, gamma: set.data.kernel.gamma };
    },
  };
}

export function nativeSelections(addon: Addon): Selections {
  return {
    selectCenters: (pool, rule, job) => runJob(job, FEWER_CENTERS, (limits) => addon.selectCenters(pool, rule, limits)),
    pursue({ gram, heldOut, kernel, ...rest }, job) {
      const triangles = { gram: packed(gram), heldOut: heldOut && packed(heldOut), kernel: kernel && packed(kernel) };
      return nestedFits(job, rest.outputs, (limits) => addon.pursue({ ...rest, ...triangles }, limits));
    },
    selectOrthogonally: (candidates, batch, rule, job) =>
      nestedFits(job, batch.outputs, (limits) => addon.selectOrthogonally(candidates, batch, rule, limits)),
    selectIndependent: (pool, count, threshold, job) =>
      runJob(job, SMALLER_POOL, (limits) => addon.selectIndependent(pool, count, threshold, limits)),
  };
}

function* nestedFits(
  job: Job,
  outputs: number,
  start: (limits: NativeLimits) => NativeJob<PackedFits>,
): Task<NestedFits> {
  const fits = yield* runJob(job, SMALLER_POOL, start);
  const factor = zeroTriangle(fits.projections.length / outputs);
  packed(factor).set(fits.factor);
  return { ...fits, factor };
}
