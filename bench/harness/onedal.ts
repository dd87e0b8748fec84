/** Finds oneDAL's fastest way to the right answer, among its layouts and precisions. */

import { isSparse } from '../../src/data/matrix.js';
import { readPart } from '../data/store.js';
import { type Job, type PeerMeasurement, type Precision, runPython } from './processes.js';
import { median } from './timing.js';

export interface Trial extends PeerMeasurement {
  readonly precision: Precision;
  /** Whether its objective and score pass the checks that ours must pass. */
  readonly right: boolean;
}

export interface Trials {
  readonly all: readonly Trial[];
  /** The fastest that is right, or else the fastest. */
  readonly chosen: Trial;
}

/** As `is_very_sparse` in python/store.py. */
const LEAST_DENSITY = 0.01;

function layoutsFor({ folder }: Job): PeerMeasurement['layout'][] {
  const { X } = readPart(`${folder}/train`);
  if (!isSparse(X)) return ['dense'];
  return X.data.length < LEAST_DENSITY * X.rows * X.columns ? ['sparse'] : ['dense', 'sparse'];
}

export function fastest(trials: readonly Trial[]): Trial {
  return trials.toSorted((a, b) => median(a.seconds) - median(b.seconds))[0];
}

function best(trials: readonly Trial[]): Trial {
  return fastest(trials.filter(({ right }) => right)) ?? fastest(trials);
}

/** Layouts are tried on all the rows, since oneDAL can be right in one and wrong in the other. */
export function measureOnedal(job: Job, isRight: (answer: PeerMeasurement) => boolean): Trials {
  const attempt = (layout: Trial['layout'], precision: Precision, runs: number): Trial => {
    const answer = runPython<PeerMeasurement>('intelex.py', { ...job, layout, precision, runs });
    return { ...answer, precision, right: isRight(answer) };
  };
  const all = layoutsFor(job).map((layout) => attempt(layout, 'single', job.runs));
  const { layout, right } = best(all);
  // Double precision is the slower. Where single is right, it is fitted only for the sake of its predictions.
  if (!right || job.prediction) all.push(attempt(layout, 'double', right ? 1 : job.runs));
  return { all, chosen: best(all) };
}
