/** Fixed-size models on the C++ core. */
import type { JobSettings } from '../backend.js';
import type { FixedSizeBackend, RowSet, Selection, SelectionRule, TargetRows, Threaded } from '../problems/centres.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

/** Triangles are packed by rows, and truth values come back as 0 or 1. */
export interface FixedSizeAddon {
  selectCentres(pool: RowSet, rule: SelectionRule, limits: NativeLimits): NativeJob<Selection>;
  whitenCentres(centres: RowSet, kernelOffset: number, whitening: Float64Array, limits: NativeLimits): NativeJob<void>;
  factorTriangle(size: number, matrix: Float64Array, limits: NativeLimits): NativeJob<number>;
  addFeatureGram: Summation<Float64Array | undefined>;
  addResidualSums: Summation<Float64Array>;
}

type Summation<Given> = (
  centres: RowSet,
  given: Given,
  batch: TargetRows,
  sums: Float64Array,
  limits: NativeLimits,
) => NativeJob<number>;

export function nativeFixedSize(addon: FixedSizeAddon): FixedSizeBackend {
  return {
    selectCentres: (pool, rule, settings) => runJob(settings, (limits) => addon.selectCentres(pool, rule, limits)),
    *whitenCentres(centres, kernelOffset, settings) {
      const result = zeroTriangle(centres.rows.length);
      const job = runJob(settings, (limits) => addon.whitenCentres(centres, kernelOffset, packed(result), limits));
      return { result, threads: (yield* job).threads };
    },
    factorTriangle: (matrix, settings) =>
      succeeds(settings, (limits) => addon.factorTriangle(matrix.length, packed(matrix), limits)),
    addFeatureGram: (centres, whitening, batch, gram, settings) =>
      runJob(settings, (limits) =>
        addon.addFeatureGram(centres, whitening && packed(whitening), batch, packed(gram), limits),
      ),
    addResidualSums: (centres, coefficients, batch, sums, settings) =>
      succeeds(settings, (limits) => addon.addResidualSums(centres, coefficients, batch, sums, limits)),
  };
}

export function packed(triangle: Triangle): Float64Array {
  return triangle.length === 0 ? new Float64Array(0) : new Float64Array(triangle[0].buffer);
}

function* succeeds(settings: JobSettings, start: (limits: NativeLimits) => NativeJob<number>): Threaded<boolean> {
  const { result, threads } = yield* runJob(settings, start);
  return { result: result === 1, threads };
}
