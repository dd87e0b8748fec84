/** A one-class model should call about a share `nu` of its training rows outliers. */
import type { Task } from '../../core/task.js';
import { type Evidence, roughly } from './cause.js';
import { featureCause } from './feature-causes.js';
import { meanOf } from './sample.js';
import type { Trials } from './trials.js';

/** A share is far from nu if it differs by this much, by this many rows, and by this factor in its odds. */
const LEAST_GAP = 0.1;
const LEAST_ROWS = 5;
const LEAST_ODDS_RATIO = 3;
/** A model whose support vectors exceed nu by this share of the rows has only memorised them. */
const MOST_ON_BOUNDARY = 0.75;
const FEW_ROWS = 30;

export function* outlierShareWarning(trials: Trials): Task<string | undefined> {
  const { population } = trials;
  const { body, options } = trials.state;
  const nu = Number(options.nu);
  const vectorShare = body.kind === 'kernel' ? body.supportIndices.length / population.count : 0;
  const isMemorised = population.count >= FEW_ROWS && vectorShare - nu > MOST_ON_BOUNDARY;
  const leastGap = Math.max(LEAST_GAP, LEAST_ROWS / population.count);
  const isFar = (share: number): boolean => {
    const [low, high] = [Math.min(share, nu), Math.max(share, nu)];
    return high - low > leastGap && high * (1 - low) > LEAST_ODDS_RATIO * low * (1 - high);
  };
  for (;;) {
    const trial = yield* trials.next();
    const { sample, values, doubt } = trial;
    const share = meanOf(sample, (row) => Number(values[row] <= 0));
    const error = doubt * Math.sqrt(nu * (1 - nu));
    if (!isMemorised && !isFar(Math.max(share - error, 0)) && !isFar(Math.min(share + error, 1))) return undefined;
    if (doubt > 0) continue;
    const found = isFar(share)
      ? `The model calls ${percent(share)} of its training rows outliers, but nu is ${nu}.`
      : `The model rests on ${percent(vectorShare)} of its training rows, so it will call far more new rows outliers than nu (${nu}).`;
    return `${found} ${yield* causeOf(trial, vectorShare - nu > leastGap)}`;
  }
}

function* causeOf(evidence: Evidence, hasManyVectors: boolean): Task<string> {
  const { kernel } = evidence.state.options;
  if (kernel === 'linear' || kernel === 'poly' || kernel === 'sigmoid') {
    return `The ${kernel} kernel parts the rows from the origin, which fails if they surround it. Use kernel: 'rbf'.`;
  }
  const cause = yield* featureCause(evidence);
  if (cause) return cause.text;
  const { body } = evidence.state;
  if (hasManyVectors && body.kind === 'kernel' && kernel !== 'precomputed') {
    return `Many rows lie on its boundary, which hugs them too closely. Set gamma to ${roughly(body.kernel.gamma / 30)}.`;
  }
  return 'Rows that repeat, or that lie on the boundary, all count as inliers. Choose a threshold of your own for decisionFunction.';
}

function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}
