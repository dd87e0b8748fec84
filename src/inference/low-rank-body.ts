/** Machines that are sums of learnt units. */
import { weightMatrix } from './linear-body.js';
import type { LowRankBody, ShownVectors } from './state.js';

/** What such a model shows where a kernel model has its support vectors: the centers of its units. */
export function unitsAsVectors(body: LowRankBody, width: number): ShownVectors {
  const { columns, centers, coefficients } = body;
  return {
    kernel: { name: body.basis, gamma: 1, degree: 3, coef0: 0 },
    supportIndices: new Int32Array(coefficients.columns).fill(-1),
    rows: weightMatrix(centers, coefficients.columns, columns, width),
    coefficients,
  };
}
