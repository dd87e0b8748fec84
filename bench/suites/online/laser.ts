/** What the benchmarks of learners share: the Santa Fe laser series as rows, and the timing of updates. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { laggedRows } from '../../../src/index.js';

const LAGS = 8;

export interface UpdateSeconds {
  readonly median: number;
  readonly mean: number;
  readonly p99: number;
}

/** `rises` is 1 where the next value is higher than the row's last, and otherwise 0. */
export function laserRows() {
  const folder = process.env.WIDEMARGIN_DATA;
  if (!folder) throw new Error('Set WIDEMARGIN_DATA to the folder that holds santafe-a.csv.');
  const lines = readFileSync(join(folder, 'santafe-a.csv'), 'utf8').trim().split('\n').slice(1);
  const series = lines.map((line) => Number(line.split(',')[1]) / 127.5 - 1);
  const { X, y: values } = laggedRows(series, { lags: LAGS });
  const row = (i: number) => X.data.subarray(i * LAGS, (i + 1) * LAGS);
  return { X, row, values, rises: values.map((value, i) => Number(value > row(i)[LAGS - 1])) };
}

export function timed(work: () => unknown): number {
  const started = performance.now();
  work();
  return (performance.now() - started) / 1000;
}

export function summarize(times: Float64Array): UpdateSeconds {
  const sorted = times.toSorted();
  const quantile = (share: number): number => sorted[Math.floor(share * sorted.length)];
  return { median: quantile(0.5), mean: sorted.reduce((a, b) => a + b) / sorted.length, p99: quantile(0.99) };
}
