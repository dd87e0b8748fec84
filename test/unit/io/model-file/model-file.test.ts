import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { deserializeModel, loadModel, SVC } from '../../../../src/index.js';
import { serializeState } from '../../../../src/io/model-file/bytes.js';
import { decodeFile } from '../../../../src/io/model-file/codec.js';
import { crc32 } from '../../../../src/io/model-file/crc32.js';
import { stateOf } from '../../../../src/models/base-model.js';
import { LAYOUTS, makeData } from '../../../support/data.js';
import { expectRejects, expectThrows } from '../../../support/expect.js';
import { scratchFolder } from '../scratch.js';

const { folder } = scratchFolder();
const { X, y } = makeData('classification', { rows: 12, classes: 3, density: 1 });
const model = new SVC({ scale: 'standard', backend: 'js' }).fitSync(LAYOUTS.sparse(X), y);
const bytes = model.serialize();

function failureOf(input) {
  try {
    return deserializeModel(input);
  } catch (error) {
    return error.code;
  }
}

it.each([0, 1, 7, 1001])("computes gzip's checksum of %i bytes, whole or in two parts", (length) => {
  const data = Uint8Array.from({ length }, (_, i) => i * 151);
  const expected = gzipSync(data).subarray(-8).readUInt32LE();
  expect([crc32(data), crc32(data.subarray(3), crc32(data.subarray(0, 3)))]).toEqual([expected, expected]);
});

it('lays the file out as documented', () => {
  const file = Buffer.from(bytes);
  expect([file.toString('latin1', 0, 8), file.readUInt32LE(8)]).toEqual(['\x89WMODEL\n', 1]);
  let position = 16 + file.readUInt32LE(12);
  const starts = {};
  for (const { name, type, length } of JSON.parse(file.toString('utf8', 16, position)).arrays) {
    starts[name] = position;
    position += length * globalThis[type].BYTES_PER_ELEMENT;
  }
  expect(file.readDoubleLE(starts['body.intercepts'])).toBe(model.intercepts[0]);
  expect(file.subarray(position)).toEqual(gzipSync(file.subarray(0, position)).subarray(-8, -4));
});

it.each([
  ['a Map', [false, true], new Map([[true, 2]])],
  ['keys that look special', ['$array', '__proto__'], JSON.parse('{ "$array": 2, "__proto__": 3 }')],
])('keeps label types, an infinite C and class weights given as %s', (_, labels, classWeight) => {
  const fitted = new SVC({ C: Infinity, classWeight, backend: 'js' }).fitSync([[0], [1]], labels);
  const restored = deserializeModel(fitted.serialize());
  expect(restored.predict([[0], [1]])).toEqual(labels);
  expect(restored.options).toEqual(fitted.options);
  expect(Object.entries(restored.options.classWeight)).toEqual(Object.entries(classWeight));
  expect(restored.serialize()).toEqual(fitted.serialize());
});

it('keeps a path, frozen, and gives none to a model without one', () => {
  const path = [
    { vectors: 0, error: 1 },
    { vectors: 2, error: 0.25 },
  ];
  const restored = deserializeModel(serializeState({ ...stateOf(model), path }));
  expect(deserializeModel(restored.serialize()).path).toEqual(path);
  expect([restored.path, ...restored.path].every(Object.isFrozen)).toBe(true);
  expect([model.path, deserializeModel(bytes).path]).toEqual([undefined, undefined]);
});

it('reads bytes at any offset, and keeps no reference to them', () => {
  const shifted = Buffer.concat([Buffer.of(0), bytes]).subarray(1);
  const restored = deserializeModel(shifted);
  shifted.fill(0);
  expect(restored.decisionFunction(X)).toEqual(model.decisionFunction(X));
});

describe('a bad file', () => {
  it('is refused wherever it is cut, and with bytes added', () => {
    for (const length of bytes.keys()) {
      expectThrows(() => deserializeModel(bytes.subarray(0, length)), 'INVALID_MODEL_FILE', 'cut short');
    }
    expect(failureOf(Buffer.concat([bytes, Buffer.of(0)]))).toBe('INVALID_MODEL_FILE');
  });

  it('is refused whichever byte is changed', () => {
    const expected = Array.from(bytes, () => 'INVALID_MODEL_FILE').fill('UNSUPPORTED_MODEL_VERSION', 8, 12);
    expect(Array.from(bytes, (byte, i) => failureOf(bytes.with(i, byte ^ 4)))).toEqual(expected);
  });

  it('is refused before an array that it cannot hold is allocated', () => {
    const header = Buffer.from(JSON.stringify({ arrays: [{ name: 'a', type: 'Float64Array', length: 2 ** 50 }] }));
    const file = Buffer.concat([bytes.subarray(0, 16), header, Buffer.alloc(4)]);
    file.writeUInt32LE(header.length, 12);
    expectThrows(() => deserializeModel(file), 'INVALID_MODEL_FILE', 'cut short');
  });

  /** A file with a right checksum, in which the value at `path` has been changed. */
  function rewritten(path, change) {
    const state = structuredClone(stateOf(model));
    const keys = path.split('.');
    const last = keys.pop();
    const parent = keys.reduce((node, key) => node[key], state);
    parent[last] = change(parent[last]);
    return serializeState(state);
  }

  it.each([
    ['body.rows.indices', (old) => old.with(0, 1000)],
    ['body.rows.indptr', (old) => old.with(1, 1000)],
    ['body.rows.data', (old) => old.with(0, Number.NaN)],
    ['body.rows.columns', (old) => old + 1],
    ['body.coefficients.indices', (old) => old.with(0, -1)],
    ['body.coefficients.data', (old) => Float32Array.from(old)],
    ['body.coefficients.columns', (old) => old + 1],
    ['body.intercepts', (old) => old.subarray(1)],
    ['body.intercepts', (old) => old.with(0, Infinity)],
    ['body.supportIndices', (old) => old.with(0, 12)],
    ['body.scaling.columns', (old) => old.toReversed()],
    ['body.scaling.factor', (old) => old.with(0, 0)],
    ['body.scaling.shift', (old) => old.subarray(1)],
    ['body.kernel.gamma', () => -1],
    ['body.kernel.name', () => 'precomputed'],
    ['head.classes', (old) => old.slice(1)],
    ['head.classes', (old) => old.toReversed()],
    ['report', () => null],
    ['path', () => [null]],
    ['path', () => [{ vectors: 1, error: Number.NaN }]],
    ['path', () => [2, 2].map((vectors) => ({ vectors, error: 0 }))],
  ])('is refused when %s contradicts the rest', (path, change) => {
    expect(failureOf(rewritten(path, change))).toBe('INVALID_MODEL_FILE');
  });

  it.each(['body.kind', 'head.task'])('asks for an upgrade when %s is unknown', (path) => {
    const file = rewritten(path, () => 'future');
    expectThrows(() => deserializeModel(file), 'UNSUPPORTED_MODEL_VERSION', 'future', 'Upgrade');
  });
});

it('asks for a large array in bounded pieces', () => {
  const length = 2 ** 28 + 1;
  const header = Buffer.from(JSON.stringify({ arrays: [{ name: 'a', type: 'Float64Array', length }] }));
  const decoder = decodeFile(16 + header.length + 8 * length + 4, 'The file');
  decoder.next().value.set([...bytes.subarray(0, 12), header.length]);
  decoder.next().value.set(header);
  const piece = decoder.next().value;
  expect([piece.length, piece.buffer.byteLength]).toEqual([2 ** 20, 2 ** 31 + 8]);
});

describe('saving', () => {
  it('replaces a file, also from several writers at once, and leaves nothing else', async () => {
    const own = join(folder, 'replace');
    mkdirSync(own);
    const path = join(own, 'model.wm');
    await Promise.all([model.save(path), model.save(pathToFileURL(path)), model.save(path)]);
    expect(readdirSync(own)).toEqual(['model.wm']);
    expect(new Uint8Array(readFileSync(path))).toEqual(bytes);
    expect((await loadModel(pathToFileURL(path))).report).toEqual(model.report);
  });

  it('cleans up when it fails', async () => {
    const taken = join(folder, 'failure', 'taken');
    mkdirSync(taken, { recursive: true });
    await expectRejects(model.save(taken), 'FILE_ERROR', 'taken');
    await expectRejects(loadModel(taken), 'FILE_ERROR', 'taken');
    await expectRejects(model.save(undefined), 'FILE_ERROR', 'path');
    expect(readdirSync(join(folder, 'failure'))).toEqual(['taken']);
  });
});
