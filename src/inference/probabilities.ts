/** From the machines' values, by way of their log-odds, to a probability for each class. */
import { sum } from '../data/arrays.js';
import { sigmoid, softplus } from '../math/logistic.js';
import { isPairwise, multiclassRule } from './multiclass.js';
import type { ClassifierHead } from './state.js';

/** Reads one row's machine values, and fills a probability for each class. */
export type ProbabilityRule = (values: Float64Array, probabilities: Float64Array) => void;

export function probabilityRule(head: ClassifierHead): ProbabilityRule {
  const write = fromLogOdds(head);
  if (!head.calibration) return write;
  const { slopes, offsets } = head.calibration;
  return (values, probabilities) =>
    write(
      values.map((value, machine) => slopes[machine] * value + offsets[machine]),
      probabilities,
    );
}

function fromLogOdds({ classes, multiclass, link, libsvmOrder }: ClassifierHead): ProbabilityRule {
  if (link === 'softmax') return softmax;
  if (libsvmOrder) return classes.length === 2 ? boundedPair : pairwiseCoupling(classes.length, libsvmOrder);
  if (classes.length === 2)
    return ([logOdds], probabilities) => probabilities.set([sigmoid(-logOdds), sigmoid(logOdds)]);
  if (multiclass === 'output-code') return decoding(classes.length);
  return isPairwise(multiclass) ? pairwiseCoupling(classes.length) : normalise;
}

/** Each class's own probability, divided by their sum, as scikit-learn does. Logarithms keep that sum above zero. */
function normalise(logOdds: Float64Array, probabilities: Float64Array): void {
  softmax(
    logOdds.map((value) => -softplus(-value)),
    probabilities,
  );
}

function softmax(logs: Float64Array, probabilities: Float64Array): void {
  const largest = logs.reduce((most, value) => Math.max(most, value));
  const shares = logs.map((value) => Math.exp(value - largest));
  const total = sum(shares);
  for (let c = 0; c < shares.length; c++) probabilities[c] = shares[c] / total;
}

/** LIBSVM's bound on a pair's probability, which keeps every diagonal entry above zero. */
const LEAST_PROBABILITY = 1e-7;
const COUPLING_TOLERANCE = 1e-12;
const MOST_SWEEPS = 1000;
/** Divided by the number of classes. */
const LIBSVM_COUPLING_TOLERANCE = 0.005;

function boundedSigmoid(logOdds: number): number {
  return Math.min(Math.max(sigmoid(logOdds), LEAST_PROBABILITY), 1 - LEAST_PROBABILITY);
}

const boundedPair: ProbabilityRule = ([logOdds], p) => p.set([boundedSigmoid(-logOdds), boundedSigmoid(logOdds)]);

/** A bit's expected side is linear in the classes' probabilities, and orthogonal code words make that easy to invert. */
function decoding(count: number): ProbabilityRule {
  const { writeScores, machineCount } = multiclassRule('output-code', count);
  return (logOdds, p) => {
    writeScores?.(
      logOdds.map((value) => Math.tanh(value / 2)),
      0,
      p,
    );
    for (let c = 0; c < count; c++) p[c] = Math.max((1 + machineCount * p[c]) / (1 + machineCount), LEAST_PROBABILITY);
    const total = sum(p);
    for (let c = 0; c < count; c++) p[c] /= total;
  };
}

/**
 * The second method of Wu, Lin and Weng (2004), as in LIBSVM: minimise `p'Qp`, the sum over pairs of
 * `(r[j][i] p[i] - r[i][j] p[j])^2`, with `sum p = 1`. At the optimum every entry of `Qp` equals `p'Qp`.
 * A model from a LIBSVM file sweeps in that file's order and stops as early as LIBSVM, so that the digits agree.
 */
function pairwiseCoupling(count: number, libsvmOrder?: readonly number[]): ProbabilityRule {
  const Q = new Float64Array(count * count);
  const fill = (logOdds: Float64Array): void => {
    Q.fill(0);
    for (let i = 0, pair = 0; i < count; i++) {
      for (let j = i + 1; j < count; j++) {
        const later = boundedSigmoid(logOdds[pair++]);
        Q[i * count + i] += later ** 2;
        Q[j * count + j] += (1 - later) ** 2;
        Q[i * count + j] = Q[j * count + i] = -later * (1 - later);
      }
    }
  };
  const product = new Float64Array(count);
  const order = libsvmOrder ?? Array.from(product.keys());
  const levelAt = (p: Float64Array): number => {
    let level = 0;
    for (let j = 0; j < count; j++) level += p[j] * product[j];
    return level;
  };
  const satisfiesLibsvm = (level: number): boolean =>
    product.every((entry) => Math.abs(entry - level) < LIBSVM_COUPLING_TOLERANCE / count);
  return (logOdds, p) => {
    fill(logOdds);
    p.fill(1 / count);
    for (let i = 0; i < count; i++) product[i] = sum(Q.subarray(i * count, (i + 1) * count)) / count;
    for (let sweep = 0, moved = Infinity; sweep < MOST_SWEEPS && moved > COUPLING_TOLERANCE; sweep++) {
      if (libsvmOrder && satisfiesLibsvm(levelAt(p))) return;
      moved = 0;
      for (const i of order) {
        const step = Math.max(-p[i], (levelAt(p) - product[i]) / Q[i * count + i]);
        p[i] += step;
        for (let j = 0; j < count; j++) {
          product[j] = (product[j] + step * Q[i * count + j]) / (1 + step);
          p[j] /= 1 + step;
        }
        moved = Math.max(moved, Math.abs(step));
      }
    }
  };
}
