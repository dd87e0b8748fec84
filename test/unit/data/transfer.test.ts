/** transfer: true, which moves the caller's buffers instead of copying them. */
import { describe, expect, it } from 'vitest';
import { SVC, SVR } from '../../../src/index.js';
import { LAYOUTS, makeData, makeWeights, toDense, toSparse } from '../../support/data.js';
import { subjects } from '../../support/estimators.js';
import { expectRejects, expectSameBits, expectThrows } from '../../support/expect.js';

const transfer = true;
const { X, y } = makeData('classification');
const model = new SVC().fitSync(X, y);
const sizes = (matrix) => Object.values(matrix).flatMap((field) => field.buffer?.byteLength ?? []);
const expectDetached = (matrix) => expect(Math.max(...sizes(matrix))).toBe(0);
const expectIntact = (matrix) => expect(Math.min(...sizes(matrix))).toBeGreaterThan(0);

describe.each(subjects())('%s', (_, { fitAsync, data }) => {
  it.each(['dense single', 'sparse'])('detaches %s X at once, and fits the same model', async (layout) => {
    const set = { ...data({ rows: 45 }), weights: Float32Array.from(makeWeights(45)) };
    const given = { ...set, X: LAYOUTS[layout](set.X), y: Float64Array.from(set.y) };
    const copied = await fitAsync(given);
    expectIntact(given.X);
    const fitting = fitAsync(given, {}, { transfer });
    expectDetached(given.X);
    expectSameBits(await fitting, copied, set.X);
    expect([given.y.length, given.weights.length]).toEqual([45, 45]);
  });
});

it.each(['dense', 'sparse'])('predicts from a transferred %s X', async (layout) => {
  const given = LAYOUTS[layout](X);
  const predicting = model.predictAsync(given, { transfer });
  expectDetached(given);
  expect(await predicting).toEqual(model.predict(X));
});

it('takes X, y and the weights as views of one buffer', async () => {
  const sparse = toSparse(X);
  const [buffer, weights] = [new ArrayBuffer(2 ** 14), Float64Array.from(makeWeights(80))];
  let offset = 8;
  const place = (array) => {
    const view = new array.constructor(buffer, offset, array.length);
    view.set(array);
    offset += view.byteLength;
    return view;
  };
  const [sampleWeight, data, indices, indptr] = [weights, sparse.data, sparse.indices, sparse.indptr].map(place);
  const fitting = new SVC().fit({ ...sparse, data, indices, indptr }, place(Uint8Array.from(y)), {
    transfer,
    sampleWeight,
  });
  expect(buffer.byteLength).toBe(0);
  expectSameBits(await fitting, new SVC().fitSync(sparse, y, { sampleWeight: weights }), X);
});

it('sorts rows whose indices overlap indptr without harming it', async () => {
  const shared = Int32Array.of(1, 0, 2, 4, 0);
  const make = () => ({ rows: 2, columns: 5, data: Float64Array.of(1, 2, 3, 4) });
  const expected = new SVR().fitSync({ ...make(), indices: [1, 0, 2, 4], indptr: [0, 2, 4] }, [0, 1]);
  const overlapping = { ...make(), indices: shared.subarray(0, 4), indptr: shared.subarray(1, 4) };
  expectSameBits(new SVR().fitSync(overlapping, [0, 1], { transfer }), expected, [[1, 2, 3, 4, 5]]);
});

describe('what cannot be transferred', () => {
  const withIndptrIn = (buffer, offset = 0) => {
    const sparse = toSparse(X);
    const indptr = new Int32Array(buffer, offset, sparse.indptr.length);
    indptr.set(sparse.indptr);
    return { ...sparse, indptr };
  };
  const pooled = Buffer.allocUnsafe(400);

  it.each([
    ['indices in a plain array', () => ({ ...toSparse(X), indices: [...toSparse(X).indices] }), 'Int32Array'],
    ['a shared buffer', () => withIndptrIn(new SharedArrayBuffer(400)), 'X.indptr is in a SharedArrayBuffer'],
    ["Buffer's pool", () => withIndptrIn(pooled.buffer, pooled.byteOffset), 'of its own'],
    ["WebAssembly's memory", () => withIndptrIn(new WebAssembly.Memory({ initial: 1 }).buffer), 'of its own'],
  ])('refuses %s, and detaches nothing', async (_, make, mention) => {
    const given = make();
    await expectRejects(new SVC().fit(given, y, { transfer }), 'INVALID_MATRIX', mention, 'leave out transfer');
    await expectRejects(model.predictAsync(given, { transfer }), 'INVALID_MATRIX', mention);
    expectIntact(given);
    expectSameBits(await new SVC().fit(given, y), new SVC().fitSync(toSparse(X), y), X);
  });

  it('refuses rows as arrays', async () => {
    await expectRejects(
      new SVC().fit(X, y, { transfer }),
      'INVALID_MATRIX',
      'array of rows',
      '{ rows, columns, data }',
    );
  });

  it('explains the use of an X that was transferred', async () => {
    const given = toDense(X);
    await model.predictAsync(given, { transfer });
    await expectRejects(new SVC().fit(given, y), 'INVALID_MATRIX', 'detached');
    await expectRejects(new SVC().fit(given, y, { transfer }), 'INVALID_MATRIX', 'detached');
    expectThrows(() => model.predict(given), 'INVALID_MATRIX', 'detached');
  });
});

it('detaches nothing when the call is refused', async () => {
  const given = toDense(X);
  const attempt = (options, labels = y, matrix = given) => new SVC().fit(matrix, labels, { transfer, ...options });
  await expectRejects(attempt({ sampleWeights: y }), 'INVALID_OPTION');
  await expectRejects(attempt({ transfer: 1 }), 'INVALID_OPTION');
  await expectRejects(attempt({ sampleWeight: [1] }), 'SHAPE_MISMATCH');
  await expectRejects(attempt({ schema: { width: 9 } }), 'SHAPE_MISMATCH');
  await expectRejects(attempt({ warmStart: new SVR().fitSync(X, y) }), 'INVALID_WARM_START');
  await expectRejects(attempt({ signal: AbortSignal.abort() }), 'ABORT_ERR');
  await expectRejects(attempt({}, [0, 1]), 'SHAPE_MISMATCH');
  await expectRejects(attempt({}, y, { ...given, columns: 4 }), 'INVALID_MATRIX');
  await expectRejects(model.predictAsync(given, { transfer, signal: 1 }), 'INVALID_OPTION');
  await expectRejects(model.predictAsync(given, { transfer, signal: AbortSignal.abort() }), 'ABORT_ERR');
  await expectRejects(model.predictAsync({ ...given, rows: 40, columns: 10 }, { transfer }), 'SHAPE_MISMATCH');
  expectIntact(given);
});

it('fails clearly if y is taken away before it has been read', async () => {
  const labels = Float64Array.from(y);
  const fitting = new SVC().fit(toDense(X), labels, { transfer });
  structuredClone(labels, { transfer: [labels.buffer] });
  await expectRejects(fitting, 'SHAPE_MISMATCH', 'y has 0 entries');
});

it('copies labels in a Buffer when it does not transfer', async () => {
  const labels = Buffer.from(y);
  const fitting = new SVC().fit(X, labels);
  labels.fill(0);
  expectSameBits(await fitting, model, X);
});
