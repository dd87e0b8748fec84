/** Slides the window of an IncrementalMulticlassSVC along the Santa Fe laser series, and times each update. */
import { viewRows } from '../../../src/data/matrix.js';
import { IncrementalMulticlassSVC, type IncrementalMulticlassSVCOptions } from '../../../src/index.js';
import { constantScore, type Scored } from '../../harness/checks.js';
import { laserRows, summarize, timed, type UpdateSeconds } from './laser.js';

export interface MultiplicativeJob {
  readonly options: IncrementalMulticlassSVCOptions & { readonly window: number };
  readonly updates: number;
}

export interface MultiplicativeMeasurement extends Scored {
  readonly seconds: UpdateSeconds;
  /** The mean for an update. */
  readonly sweeps: number;
  /** How many updates ended at the cap on sweeps. */
  readonly unconverged: number;
  /** Of a batch start on the last window. */
  readonly cold: { readonly seconds: number; readonly sweeps: number };
  /** Between its objective and the learner's, relative. */
  readonly difference: number;
}

async function measure({ options, updates }: MultiplicativeJob): Promise<MultiplicativeMeasurement> {
  const { window } = options;
  const { X, row, rises } = laserRows();
  const startedAt = async (first: number) => {
    const learner = new IncrementalMulticlassSVC<number>(options);
    await learner.start(viewRows(X, first, first + window), rises.subarray(first, first + window));
    return learner;
  };
  const learner = await startedAt(0);
  const before = learner.model().report.iterations;
  let unconverged = 0;
  const times = rises.subarray(window, window + updates).map((label, k) => {
    const seconds = timed(() => learner.add(row(window + k), label));
    if (!learner.model().report.converged) unconverged++;
    return seconds;
  });
  const [warm, cold] = [learner.model().report, (await startedAt(updates)).model().report];
  const labels = rises.subarray(updates, updates + window);
  return {
    score: learner.model().score(viewRows(X, updates, updates + window), labels),
    constantScore: constantScore('classification', labels),
    seconds: summarize(times),
    sweeps: (warm.iterations - before) / updates,
    unconverged,
    cold: { seconds: cold.seconds, sweeps: cold.iterations },
    difference: Math.abs(Number(warm.objective) / Number(cold.objective) - 1),
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
