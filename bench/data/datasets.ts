/** Reads the public data sets and prepares them as the cases ask. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { sequence } from '../../src/data/arrays.js';
import { type Matrix, selectRows } from '../../src/data/matrix.js';
import { readDataset } from '../../src/io/read-dataset.js';
import { readClinc } from './clinc.js';
import { generateRows } from './generated.js';
import { embeddings, noisy, type Shape, text } from './shapes.js';

export interface Recipe {
  /** `SOURCE.svm.gz` in the data folder, `fashion`, `fashion-0-6`, `clinc150`, `generated`, or a generator of a `shape`. */
  readonly source: string;
  readonly shape?: Shape;
  /** How many training rows are generated. */
  readonly rows?: number;
  /** Maps each training column to [-1, 1]. */
  readonly scaled?: boolean;
  /** Targets are divided by this. */
  readonly targetUnit?: number;
  /** This class becomes +1, and all others -1. */
  readonly positiveLabel?: number;
  /** Trains on this many leading rows, scaled as in the whole file. */
  readonly firstRows?: number;
  /** Trains on this many evenly spaced rows. */
  readonly spacedRows?: number;
  /** The most rows of the test part. Default 5,000. */
  readonly testRows?: number;
}

export interface Part {
  readonly X: Matrix;
  readonly y: Float64Array;
}

export interface Split {
  readonly train: Part;
  /** Evenly spaced rows of the test file, or of the training file where there is none. */
  readonly test: Part;
}

const MOST_TEST_ROWS = 5000;
const GENERATORS: Record<string, typeof text> = { embeddings, noisy, text };
const FASHION = { pixels: 784, folder: '/usr/share/datasets/fashion-mnist' };

export async function loadSplit(recipe: Recipe): Promise<Split> {
  const raw = await readSource(recipe);
  const scale = recipe.scaled ? minMaxScaler(raw.train.X) : (X: Matrix) => X;
  const { positiveLabel, targetUnit = 1, firstRows, spacedRows } = recipe;
  const recode = (target: number): number => {
    if (positiveLabel === undefined) return target / targetUnit;
    return target === positiveLabel ? 1 : -1;
  };
  const prepare = ({ X, y }: Part): Part => ({ X: scale(X), y: y.map(recode) });
  const train = firstRows ? leading(raw.train, firstRows) : raw.train;
  return {
    train: prepare(spacedRows ? evenlySpaced(train, spacedRows) : train),
    test: prepare(evenlySpaced(raw.test, recipe.testRows ?? MOST_TEST_ROWS)),
  };
}

async function readSource(recipe: Recipe): Promise<Split> {
  const { source, shape, rows = 0, testRows = MOST_TEST_ROWS } = recipe;
  if (shape) return { train: GENERATORS[source](shape, 1), test: GENERATORS[source]({ ...shape, rows: testRows }, 2) };
  if (source === 'clinc150') return readClinc(join(dataFolder(source), source));
  if (source === 'generated') return { train: generateRows(rows, 1), test: generateRows(testRows, 2) };
  if (source === 'fashion') return readFashion(() => true);
  if (source === 'fashion-0-6') return readFashion((label) => label === 0 || label === 6);
  return readFiles(recipe);
}

/** The whole test file where there is one. Otherwise every third row is held out of the training file. */
export async function loadHeldOut(source: string): Promise<Split> {
  const { train, test } = await readFiles({ source });
  return test === train ? holdOut(train, (row) => row % 3 === 0) : { train, test };
}

export function holdOut(whole: Part, isHeldOut: (row: number) => boolean): Split {
  const rows = sequence(whole.X.rows);
  const kept = rows.filter((row) => !isHeldOut(row));
  return { train: pick(whole, kept), test: pick(whole, rows.filter(isHeldOut)) };
}

function dataFolder(source: string): string {
  const folder = process.env.WIDEMARGIN_DATA;
  if (!folder) throw new Error(`Set WIDEMARGIN_DATA to the folder that holds the files of ${source}.`);
  return folder;
}

export async function readFiles({ source, scaled }: Recipe): Promise<Split> {
  const folder = dataFolder(source);
  const layout = scaled ? 'dense' : 'auto';
  const train = await readDataset<Float64Array>(join(folder, `${source}.svm.gz`), { layout });
  const testFile = join(folder, `${source}.t.svm.gz`);
  return {
    train,
    test: existsSync(testFile) ? await readDataset<Float64Array>(testFile, { layout, schema: train.schema }) : train,
  };
}

function readFashion(isKept: (label: number) => boolean): Split {
  if (!existsSync(FASHION.folder)) throw new Error("Fashion-MNIST needs Debian's package dataset-fashion-mnist.");
  return { train: readFashionPart('train', isKept), test: readFashionPart('t10k', isKept) };
}

function readFashionPart(prefix: string, isKept: (label: number) => boolean): Part {
  const readIdx = (name: string, dimensions: number): Uint8Array =>
    gunzipSync(readFileSync(join(FASHION.folder, `${prefix}-${name}-idx${dimensions}-ubyte.gz`))).subarray(
      4 + 4 * dimensions,
    );
  const [labels, images] = [readIdx('labels', 1), readIdx('images', 3)];
  const kept = [...labels.keys()].filter((row) => isKept(labels[row]));
  const columns = FASHION.pixels;
  const data = new Float64Array(kept.length * columns).map((_, at) => {
    const pixel = images[kept[Math.floor(at / columns)] * columns + (at % columns)];
    return Math.round((pixel / 255) * 1e4) / 1e4;
  });
  return { X: { rows: kept.length, columns, data }, y: Float64Array.from(kept, (row) => labels[row]) };
}

function minMaxScaler({ columns, data }: Matrix): (X: Matrix) => Matrix {
  const least = new Float64Array(columns).fill(Infinity);
  const most = new Float64Array(columns).fill(-Infinity);
  data.forEach((value, at) => {
    least[at % columns] = Math.min(least[at % columns], value);
    most[at % columns] = Math.max(most[at % columns], value);
  });
  const scale = (value: number, at: number): number => {
    const range = most[at % columns] - least[at % columns];
    return range === 0 ? 0 : (2 * (value - least[at % columns])) / range - 1;
  };
  return (X) => ({ ...X, data: X.data.map(scale) });
}

function leading({ X, y }: Part, count: number): Part {
  return { X: selectRows(X, sequence(count)), y: y.slice(0, count) };
}

export function evenlySpaced(part: Part, most: number): Part {
  const count = Math.min(most, part.X.rows);
  return pick(
    part,
    sequence(count).map((i) => Math.floor((i * part.X.rows) / count)),
  );
}

function pick({ X, y }: Part, rows: Int32Array): Part {
  return { X: selectRows(X, rows), y: Float64Array.from(rows, (row) => y[row]) };
}
