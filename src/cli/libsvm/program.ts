/** What the three programs share. */
import { stat } from 'node:fs/promises';
import { sum } from '../../data/arrays.js';
import { fileError, WidemarginError } from '../../data/errors.js';
import { replaceablePath } from '../../io/write-text.js';
import { checkWritable } from '../files.js';

export interface Program {
  readonly name: string;
  readonly description: string;
  /** The file names that follow the flags. */
  readonly files: string;
  readonly help: string;
  run(args: readonly string[], signal: AbortSignal): Promise<void>;
}

/** Fails before any long work if `output` cannot be written, or is one of `inputs`. Pipes and devices are welcome. */
export async function checkOutput(output: string, ...inputs: string[]): Promise<void> {
  const [target, ...sources] = await Promise.all(
    [output, ...inputs].map((path) => stat(path, { bigint: true }).catch(() => undefined)),
  );
  if (target?.isFile() && sources.some((source) => source?.dev === target.dev && source.ino === target.ino)) {
    throw fileError('write', output, 'it is also an input.');
  }
  if ((await replaceablePath(output)) === undefined) return;
  await checkWritable(output, inputs[0]).catch((error: unknown) => {
    throw error instanceof WidemarginError ? fileError('write', output, error.cause) : error;
  });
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
