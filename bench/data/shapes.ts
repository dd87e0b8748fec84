/** Generated data in the shapes that users bring. Every `stream` above 0 draws other rows from the same population. */
import { Random } from '../../src/core/random.js';
import type { Part } from './datasets.js';
import { normal, normals, SEED } from './generated.js';

export interface Shape {
  readonly rows: number;
  readonly columns: number;
  readonly classes: number;
  /** How far a class stands out, in standard deviations of the noise. */
  readonly signal: number;
}

const WORDS_PER_ROW = 80;
/** A prime that scatters the common words over the columns, as an alphabetical vocabulary does. */
const SCATTER = 7919;

function toUnitLength(values: number[]): number[] {
  const length = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
  return values.map((value) => value / length);
}

/** Rows of unit length, each a class's random center plus Gaussian noise. */
export function embeddings({ rows, columns, classes, signal }: Shape, stream: number): Part {
  const [population, random] = [new Random(SEED), new Random(SEED, stream)];
  const centers = Array.from({ length: classes }, () => normals(population, columns, signal / Math.sqrt(columns)));
  const y = new Float64Array(rows).map((_, row) => row % classes);
  const data = new Float64Array(rows * columns);
  for (const [row, label] of y.entries()) {
    data.set(toUnitLength(centers[label].map((mean) => mean + normal(random))), row * columns);
  }
  return { X: { rows, columns, data }, y };
}

/** Tf-idf rows of unit length, with words drawn by Zipf's law. The class whose random weights score highest, with noise, is the label. */
export function text({ rows, columns, classes, signal }: Shape, stream: number): Part {
  const [population, random] = [new Random(SEED), new Random(SEED, stream)];
  const weights = Array.from({ length: classes }, () => normals(population, columns, signal));
  const logRanks = Math.log(columns + 1);
  const columnOf = (rank: number): number => (rank * SCATTER) % columns;
  const idf = new Float64Array(columns);
  for (let rank = 0; rank < columns; rank++) {
    const share = Math.log((rank + 2) / (rank + 1)) / logRanks;
    idf[columnOf(rank)] = 1 - Math.log(1 - (1 - share) ** WORDS_PER_ROW);
  }

  const [indices, data] = [new Int32Array(rows * WORDS_PER_ROW), new Float64Array(rows * WORDS_PER_ROW)];
  const [indptr, y, drawn] = [new Int32Array(rows + 1), new Float64Array(rows), new Int32Array(WORDS_PER_ROW)];
  for (let row = 0; row < rows; row++) {
    for (let i = 0; i < drawn.length; i++) drawn[i] = columnOf(Math.floor(Math.exp(random.fraction() * logRanks)) - 1);
    const [words, sums]: number[][] = [[], []];
    for (const word of drawn.sort()) {
      if (word === words.at(-1)) sums[sums.length - 1] += idf[word];
      else sums[words.push(word) - 1] = idf[word];
    }
    const values = toUnitLength(sums);
    indices.set(words, indptr[row]);
    data.set(values, indptr[row]);
    indptr[row + 1] = indptr[row] + words.length;
    const scores = weights.map((w) => words.reduce((sum, word, i) => sum + w[word] * values[i], normal(random)));
    y[row] = scores.indexOf(Math.max(...scores));
  }
  const stored = indptr[rows];
  return { X: { rows, columns, indptr, indices: indices.subarray(0, stored), data: data.subarray(0, stored) }, y };
}

/** Standard normal rows in two classes. The label is a curved function of five columns, plus noise. */
export function noisy({ rows, columns, signal }: Shape, stream: number): Part {
  const random = new Random(SEED, stream);
  const data = new Float64Array(rows * columns).map(() => normal(random));
  const y = new Float64Array(rows).map((_, row) => {
    const x = data.subarray(row * columns);
    const curve = x[0] * x[1] + Math.sin(2 * x[2]) + x[3] / 2 + (x[4] ** 2 - 1) / 2;
    return Number(signal * curve + normal(random) > 0);
  });
  return { X: { rows, columns, data }, y };
}
