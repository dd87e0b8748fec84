/** What the three programs share. */
import { sum } from '../../data/arrays.js';

export interface Program {
  readonly name: string;
  readonly description: string;
  /** The file names that follow the flags. */
  readonly files: string;
  readonly help: string;
  run(args: readonly string[], signal: AbortSignal): Promise<void>;
}

export interface Agreement {
  readonly correct: number;
  readonly percent: number;
  readonly meanSquaredError: number;
  readonly squaredCorrelation: number;
}

export function agreement(predicted: Float64Array, actual: Float64Array): Agreement {
  const mean = (valueAt: (row: number) => number): number => sum(actual.map((_, row) => valueAt(row))) / actual.length;
  const [predictedMean, actualMean] = [sum(predicted) / actual.length, sum(actual) / actual.length];
  const [p, a] = [predicted.map((value) => value - predictedMean), actual.map((value) => value - actualMean)];
  const correct = actual.filter((value, row) => value === predicted[row]).length;
  return {
    correct,
    percent: (correct / actual.length) * 100,
    meanSquaredError: mean((row) => (predicted[row] - actual[row]) ** 2),
    squaredCorrelation: mean((row) => p[row] * a[row]) ** 2 / mean((row) => p[row] ** 2) / mean((row) => a[row] ** 2),
  };
}

export function noiseModelLines(sigma: string): string[] {
  return [
    'Prob. model for test data: target value = predicted value + z,',
    `z: Laplace distribution e^(-|z|/sigma)/(2sigma),sigma=${sigma}`,
  ];
}
