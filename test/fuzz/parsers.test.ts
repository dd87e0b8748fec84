/** Whatever a file holds, reading it gives a sound result or a typed error. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readRanges } from '../../src/cli/libsvm/ranges.js';
import { runSync } from '../../src/core/task.js';
import { checkMatrix } from '../../src/data/check-matrix.js';
import { deserializeModel, loadLibsvmModel, readDataset } from '../../src/index.js';
import { crc32 } from '../../src/io/model-file/crc32.js';
import { PRECOMPUTED, REGRESSOR, THREE_CLASSES } from '../unit/io/libsvm/samples.js';
import { FOLDER, fixtures } from '../unit/io/model-file/fixtures.js';
import { scratchFolder, twoClassText } from '../unit/io/scratch.js';
import { outcomesOf } from './mutate.js';

const { write } = scratchFolder();
const asFile = (bytes) => write(bytes, 'mutant');
const mutantOf = (samples) => (mutator) => mutator.mutate(Buffer.from(mutator.pick(samples)));

/** A model that loaded must also answer, save and load again. Only its arithmetic may still overflow. */
function use(model) {
  const { width } = model.schema;
  const sparse = { rows: 2, columns: width, data: Float64Array.of(0.5), indices: [0], indptr: [0, 1, 1] };
  const X = width <= 1024 ? [new Array(width).fill(0.5)] : sparse;
  expect(() => deserializeModel(model.serialize())).not.toThrow();
  if (X === sparse && model.kernel.name === 'precomputed') return;
  expect(model.decisionFunction(X).every(Number.isFinite)).toBe(true);
  expect([...model.predict(X)]).not.toContain(undefined);
  if (model.task !== 'classification') return;
  try {
    expect(model.predictProba(X).every((p) => p >= 0 && p <= 1)).toBe(true);
  } catch (error) {
    if (error.code !== 'INVALID_OPTION') throw error;
  }
}

test('LIBSVM data', async () => {
  const quirks = '\ufeff# top\r\n+1 qid:7 12:-2.5e-1 3:4 #a:b\r\n\r\n-1\r2\t0:0.12345678901234567\n30 2:1';
  const samples = [quirks, twoClassText(4), gzipSync(quirks), Buffer.from(quirks, 'utf16le')];
  const outcomes = await outcomesOf(500, mutantOf(samples), async (bytes) => {
    const { X, y } = await readDataset(asFile(bytes), { format: 'libsvm' });
    expect(() => runSync(checkMatrix(X))).not.toThrow();
    expect([y.length, y.every(Number.isFinite)]).toEqual([X.rows, true]);
  });
  expect(outcomes).toEqual(expect.arrayContaining(['INVALID_DATA_FILE', 'result']));
});

test('LIBSVM models', async () => {
  const outcomes = await outcomesOf(600, mutantOf([THREE_CLASSES, REGRESSOR, PRECOMPUTED]), async (bytes) =>
    use(await loadLibsvmModel(asFile(bytes))),
  );
  expect(outcomes).toEqual(expect.arrayContaining(['INVALID_MODEL_FILE', 'result']));
});

test("svm-scale's ranges", async () => {
  const outcomes = await outcomesOf(200, mutantOf(['y\n0 1\n-3 9\nx\n-1 1\n1 0 2.5\n4 -1e3 7\n']), async (bytes) => {
    const { to, features } = await readRanges(asFile(bytes), undefined);
    expect([to, ...features].flat(2).every(Number.isFinite)).toBe(true);
  });
  expect(outcomes).toEqual(['INVALID_DATA_FILE', 'result']);
});

const MODELS = fixtures.map(([name]) => readFileSync(new URL(name, FOLDER)));

test('our model files', async () => {
  const outcomes = await outcomesOf(1000, mutantOf(MODELS), (bytes) => use(deserializeModel(bytes)));
  expect(outcomes).toContain('INVALID_MODEL_FILE');
});

/** Changes one value of the header or the arrays, and then mends the length and the checksum that would give it away. */
function sealedMutant(mutator) {
  const file = mutator.pick(MODELS);
  const headerEnd = 16 + file.readUInt32LE(12);
  const tree = JSON.parse(file.subarray(16, headerEnd));
  const arrays = Buffer.from(file.subarray(headerEnd, -4));
  if (mutator.below(3) === 0) {
    arrays.writeInt32LE(Number(mutator.number()) | 0, 4 * mutator.below(arrays.length / 4));
  } else {
    const places = placesIn(tree);
    const [[parent, key], [otherParent, otherKey]] = [mutator.pick(places), mutator.pick(places)];
    const others = [Number(mutator.number()), structuredClone(otherParent[otherKey]), undefined, null, [], {}];
    parent[key] = mutator.pick([...others, { $number: 'NaN' }, { $map: [1] }, others[0], others[0]]);
  }
  const header = Buffer.from(JSON.stringify(tree));
  const bytes = Buffer.concat([file.subarray(0, 16), header, arrays, Buffer.alloc(4)]);
  bytes.writeUInt32LE(header.length, 12);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4), 0) >>> 0, bytes.length - 4);
  return bytes;
}

function placesIn(tree) {
  if (typeof tree !== 'object' || tree === null) return [];
  return Object.keys(tree).flatMap((key) => [[tree, key], ...placesIn(tree[key])]);
}

test.each(['auto', 'js'])('our model files with a valid checksum, on backend %s', async (backend) => {
  const outcomes = await outcomesOf(1000, sealedMutant, (bytes) => use(deserializeModel(bytes, { backend })));
  expect(outcomes).toEqual(expect.arrayContaining(['INVALID_MODEL_FILE', 'result']));
});
