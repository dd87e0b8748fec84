/**
 * Two classes in any number of rows, from a seed. Each class is a mixture of Gaussian clusters of unequal spread in a
 * few hidden factors. The clusters interleave and overlap, so the boundary is curved and no model is free of error.
 * The features are correlated mixtures of the factors, each with noise of its own.
 */
import { Random } from '../../src/core/random.js';
import type { Part } from './datasets.js';

const FEATURES = 20;
const FACTORS = 8;
const CLUSTERS = 16;
/** Standard deviations, in units of an average cluster's. */
const CENTER_SPREAD = 2.5;
const FEATURE_NOISE = 0.3;
export const SEED = 1;

/** Box and Muller's transform. */
export function normal(random: Random): number {
  return Math.sqrt(-2 * Math.log(1 - random.fraction())) * Math.cos(2 * Math.PI * random.fraction());
}

export function normals(random: Random, count: number, spread: number): number[] {
  return Array.from({ length: count }, () => spread * normal(random));
}

/** Every `stream` above 0 draws other rows from the same population. Fewer rows are the start of more. */
export function generateRows(rows: number, stream: number): Part {
  const population = new Random(SEED);
  const loadings = Array.from({ length: FEATURES }, () => normals(population, FACTORS, Math.sqrt(1 / FACTORS)));
  const clusters = Array.from({ length: CLUSTERS }, () => ({
    center: normals(population, FACTORS, CENTER_SPREAD),
    spread: 0.7 + 0.6 * population.fraction(),
  }));

  const random = new Random(SEED, stream);
  const data = new Float64Array(rows * FEATURES);
  const y = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const cluster = random.below(CLUSTERS);
    const { center, spread } = clusters[cluster];
    const factors = center.map((mean) => mean + spread * normal(random));
    loadings.forEach((weights, feature) => {
      const signal = weights.reduce((sum, weight, factor) => sum + weight * factors[factor], 0);
      data[row * FEATURES + feature] = signal + FEATURE_NOISE * normal(random);
    });
    y[row] = cluster % 2;
  }
  return { X: { rows, columns: FEATURES, data }, y };
}
