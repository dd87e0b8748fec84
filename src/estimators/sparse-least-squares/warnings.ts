/** Says why a fit that ran to its end has fewer vectors than a user would expect. */

import type { Plan } from '../../fit/plan.js';
import type { KernelBody } from '../../inference/state.js';
import type { MethodSettings } from './options.js';
import { candidateCount, prunes } from './sizes.js';

/** `chosen` is how many vectors there were before pairs of classes were refitted. */
export function sizeWarnings(
  options: MethodSettings,
  plan: Plan,
  { coefficients: { rows: machines, columns: kept, indptr } }: KernelBody,
  chosen = kept,
): string[] {
  const { maxVectors, sizeFolds } = options;
  const { cause, cure } = whyNoMore(options, plan, kept);
  if (kept === 0) return [`The model kept no vectors and predicts a constant, because ${cause}. ${cure}`];
  const warnings: string[] = [];
  const empty = indptr.subarray(1).filter((end, machine) => end === indptr[machine]).length;
  if (empty > 0) {
    const advice = maxVectors === undefined ? cure : 'Raise maxVectors.';
    warnings.push(
      `${empty} of the ${machines} machines kept no vectors and answer a constant. ${advice} With multiclass: 'ovr' all share theirs.`,
    );
  }
  if (maxVectors !== undefined && kept < maxVectors && sizeFolds === 0) {
    const reason =
      chosen === maxVectors ? 'the rest only repeat what other pairs of classes chose.' : `${cause}. ${cure}`;
    warnings.push(`maxVectors is ${maxVectors}, but the model keeps ${kept}, because ${reason}`);
  }
  return warnings;
}

function whyNoMore(options: MethodSettings, plan: Plan, kept: number): { cause: string; cure: string } {
  const { method, sizeFolds } = options;
  if (prunes(options)) return { cause: 'the other candidates were pruned', cure: 'Raise pruningC to keep more.' };
  if (kept < plan.mostRows && kept === candidateCount(options, plan.mostRows)) {
    return { cause: 'the pool has no more', cure: 'Raise poolSize to keep more.' };
  }
  if (method === 'lda' || method === 'incomplete-cholesky') {
    return {
      cause: "no other row passes the threshold within the kernel matrix's rank",
      cure: 'A lower threshold may keep more.',
    };
  }
  if (sizeFolds > 0) {
    return {
      cause: 'no vector lowers the cross-validated error',
      cure: "Scale the data (scale: 'standard'), or try another gamma or C.",
    };
  }
  return {
    cause: "no candidate adds anything: the kernel matrix's rank is reached, or the fit is exact",
    cure: 'A higher gamma or degree raises the rank.',
  };
}
