/** LIBSVM's own programs, from Debian's libsvm-tools, and data for them. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { makeData } from '../../../support/data.js';

export const hasLibsvm = spawnSync('svm-train').error === undefined;

/** Runs `svm-<program>`, which must succeed. */
export function libsvm(program, ...args) {
  const { status, stdout, stderr } = spawnSync(`svm-${program}`, args.map(String), { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
  return { stdout, stderr };
}

export function asText(X, y, indexBase = 1) {
  const pairs = (row) => row.flatMap((value, column) => (value === 0 ? [] : [`${column + indexBase}:${value}`]));
  return X.map((row, i) => `${[y[i], ...pairs(row)].join(' ')}\n`).join('');
}

/** Training and test rows. `labels` names the classes in the order in which they first occur; without them, a curve. */
export function splitData(labels?: number[]) {
  const { X, y } = makeData(labels ? 'classification' : 'regression', { rows: 400, classes: labels?.length ?? 1 });
  // LIBSVM keeps eight digits of a support vector.
  const rows = X.map((row) => row.map((value) => Number(value.toFixed(4))));
  const targets = labels ? y.map((position) => labels[position]) : y;
  return {
    train: { X: rows.slice(0, 100), y: targets.slice(0, 100) },
    test: { X: rows.slice(100), y: targets.slice(100) },
  };
}

/** The numbers of each line of svm-predict's output, and the labels that head its probabilities. */
export function readOutput(path) {
  const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
  const labels = lines[0].startsWith('labels') ? lines.shift().split(' ').slice(1).map(Number) : undefined;
  const rows = lines.map((line) => line.split(' ').map(Number));
  return { labels, predictions: rows.map((row) => row[0]), probabilities: rows.map((row) => row.slice(1)) };
}
