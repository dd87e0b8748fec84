import type { Recipe } from '../../data/datasets.js';
import { joinParts, measureAloud, reportFits } from '../../harness/comparison.js';
import { libsvm } from '../../harness/peer-setups.js';
import { ONEDAL, type Peer, SCIKIT_LEARN } from '../../harness/processes.js';
import type { Appendix, Case, Suite } from '../../harness/suite.js';
import { reportFloor } from './floor.js';
import { reportPrediction } from './prediction.js';
import { buildNarrowBinary, measureScaling, reportScaling, type ScaledResult } from './scaling.js';
import { reportSmallFits } from './small-fits.js';

const TOLERANCE = 1e-3;
/** With LIBSVM's 4,000 MB it can take up to twice as long on narrow data, in page faults. */
const ONEDAL_CACHE_MB = 1000;
const PREDICTION = { rows: 5000, runs: 5, longRunSeconds: 0.5 };
/** Narrow, sparse, and wide with ten classes. */
const SMALL_FITS = ['magic', 'a9a', 'usps'];

/** An SVC, or with `epsilon` an SVR. */
function rbf(data: Recipe, problem: { C: number; gamma: number; epsilon?: number }): Case {
  const estimator = problem.epsilon === undefined ? 'SVC' : 'SVR';
  const options = { ...problem, tolerance: TOLERANCE };
  const peer = [libsvm(estimator, { ...problem, tol: TOLERANCE })];
  const onedal = { cache_size: ONEDAL_CACHE_MB };
  return { name: data.source, data, estimator, options, peer, onedal, dual: options, prediction: PREDICTION };
}

async function measure(cases: readonly Case[], peers: readonly Peer[]): Promise<Appendix> {
  buildNarrowBinary();
  const results: ScaledResult[] = [];
  for (const benchCase of cases) results.push(await measureScaling(await measureAloud(benchCase, peers)));
  const small = peers.includes(SCIKIT_LEARN) ? cases.filter(({ name }) => SMALL_FITS.includes(name)) : [];
  return joinParts([
    reportFits(results, peers),
    reportPrediction(results),
    reportScaling(results),
    reportFloor(results),
    ...(small.length > 0 ? [await reportSmallFits(small)] : []),
  ]);
}

export const kernelSvm: Suite = {
  name: 'kernel-svm',
  title: 'Kernel SVMs',
  cases: [
    rbf({ source: 'a9a' }, { C: 1, gamma: 0.05 }),
    rbf({ source: 'w8a' }, { C: 10, gamma: 0.05 }),
    rbf({ source: 'ijcnn1' }, { C: 32, gamma: 2 }),
    rbf({ source: 'cod-rna' }, { C: 10, gamma: 0.125 }),
    rbf({ source: 'magic', scaled: true }, { C: 100, gamma: 0.5 }),
    rbf({ source: 'skin', scaled: true }, { C: 10, gamma: 4 }),
    rbf({ source: 'fashion-0-6' }, { C: 10, gamma: 0.01 }),
    rbf({ source: 'reuters' }, { C: 10, gamma: 1 }),
    rbf({ source: 'letter', scaled: true }, { C: 16, gamma: 4 }),
    rbf({ source: 'usps' }, { C: 10, gamma: 0.008 }),
    rbf({ source: 'cadata', scaled: true, targetUnit: 1e5 }, { C: 10, gamma: 1, epsilon: 0.1 }),
  ],
  peers: [SCIKIT_LEARN, ONEDAL],
  measure,
};
