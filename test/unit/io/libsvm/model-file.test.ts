/** What needs no LIBSVM to check. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { loadLibsvmModel, QuantileSVR, SVC, SVR, saveLibsvmModel } from '../../../../src/index.js';
import { makeData, range } from '../../../support/data.js';
import { expectClose, expectRejects } from '../../../support/expect.js';
import { scratchFolder } from '../scratch.js';
import { PRECOMPUTED, REGRESSOR, THREE_CLASSES } from './samples.js';

const { folder, write } = scratchFolder();
const load = (content, options?) => loadLibsvmModel(write(content), options);

describe('loading', () => {
  test.each(
    Object.entries({
      clean: THREE_CLASSES,
      CRLF: THREE_CLASSES.replaceAll('\n', '\r\n'),
      CR: THREE_CLASSES.replaceAll('\n', '\r'),
      'a byte-order mark': `\ufeff${THREE_CLASSES}`,
      'UTF-16': Buffer.from(`\ufeff${THREE_CLASSES}`, 'utf16le'),
      gzip: gzipSync(THREE_CLASSES),
      'tabs and blank lines': THREE_CLASSES.replaceAll(' ', '\t').replaceAll('\n', '\n\n'),
      'no last line end': THREE_CLASSES.trimEnd(),
    }),
  )('%s gives the values worked out by hand', async (_, content) => {
    const model = await load(content);
    expect(model).toMatchObject({ estimator: 'SVC', classes: [-2, 3, 7], schema: { width: 3, indexBase: 1 } });
    // The kernel values are 9, 0, 2.25 and 1. The file's pairs (7, -2), (7, 3) and (-2, 3) come to 6.5, 4.25 and 2.4.
    expectClose(model.pairwiseDecisionFunction([[2, 2, 1]]), [-2.4, 6.5, 4.25], 1e-14);
  });

  test('a schema widens the model, and fixes its first index', async () => {
    const model = await load(REGRESSOR, { schema: { width: 4, indexBase: 0 } });
    expect(model.schema).toEqual({ width: 4, indexBase: 0 });
    expectClose(model.predict([[0, 1, 2, 0]]), [3 + 1.5 - 1.5 * Math.exp(-5)], 1e-14);
    const fromZero = REGRESSOR.replace('1:1', '0:1');
    await expectRejects(
      load(fromZero, { schema: { width: 4, indexBase: 1 } }),
      'INVALID_MODEL_FILE',
      'line 9: Index 0',
    );
  });

  test("a newer release's one-class probabilities are passed over", async () => {
    const model = await load(PRECOMPUTED.replace('SV\n', `prob_density_marks ${range(10).join(' ')}\nSV\n`));
    expect([...model.decisionFunction([[2, 9, 4]])]).toEqual([4.5]);
  });

  test.each([
    ['c_svc', 'c_svm', 'line 1: svm_type must be one of'],
    ['svm_type', 'solver_type', 'LIBLINEAR'],
    ['svm_type c_svc', '1 1:0.5', 'no LIBSVM model'],
    ['gamma 0.5\n', '', 'no gamma line'],
    ['gamma 0.5', 'gamma nan', 'line 4: gamma must be'],
    ['coef0', 'degree', 'line 5: degree occurs twice'],
    ['nr_class 3', 'nr_class 2000000000', 'line 6: nr_class must be an integer from 1 to 1024'],
    ['total_sv 4', 'total_sv 2000000000', 'nr_sv adds up to 4'],
    [' 1e-1', '', 'line 8: rho has 2 values, but needs 3'],
    ['7 -2 3', '7 -2 7', 'line 9: A label occurs twice'],
    [/probB.*\n/, '', 'no probB line'],
    [/SV\n.*/s, '', 'has no SV line'],
    ['-0.75 -2 \n', '', 'lacks the last 1 of its vectors'],
    [/$/, '1 1\n', 'line 18: There are more vectors'],
    ['0 0.25', '0.25', 'line 15: Found "2:-1" in place of coefficient 2 of 2'],
    ['-0.75 -2', '-0.75', "line 17: Found 1 of a vector's 2 coefficients"],
    ['3:2', '1:2', 'line 14: Index 1 follows index 1'],
    ['3:2', '3:1e999', 'line 14: Found "3:1e999"'],
    ['polynomial', 'precomputed', 'line 14: Found "1:1" in place of 0:row'],
  ])('%s changed to %j is refused', async (from, to, cause) => {
    const text = THREE_CLASSES.replace(from, to).replaceAll('\n', '\r\n');
    await expectRejects(load(text), 'INVALID_MODEL_FILE', cause);
  });

  test('other things that are no model', async () => {
    const own = new SVR().fitSync([[0], [1]], [0, 1]).serialize();
    await expectRejects(load(own), 'INVALID_MODEL_FILE', 'Use loadModel');
    await expectRejects(load(''), 'INVALID_MODEL_FILE');
    await expectRejects(load('x'.repeat(1e6)), 'INVALID_MODEL_FILE', 'characters');
    await expectRejects(load(gzipSync(REGRESSOR).subarray(0, 30)), 'INVALID_MODEL_FILE', 'cut short');
    await expectRejects(loadLibsvmModel(join(folder, 'absent')), 'FILE_ERROR');
    await expectRejects(load(REGRESSOR, { signal: AbortSignal.abort() }), 'ABORT_ERR');
  });
});

describe('saving', () => {
  const { X, y } = makeData('classification', { rows: 30, classes: 3 });

  test.each([
    [new SVC({ scale: 'standard' }), y, 'no scaler'],
    [new SVC({ kernel: 'laplacian' }), y, 'no laplacian kernel'],
    [new SVC({ multiclass: 'ovr' }), y, "multiclass: 'ovo'"],
    [new SVC({ multiclass: 'output-code' }), y, 'output-code'],
    [new SVC(), y.map(String), 'the class "0"'],
    [new SVC(), y.map(Boolean), 'the class false'],
    [new SVC(), y.map((label) => label * 2 ** 31), 'the class 2147483648'],
    [new QuantileSVR({ quantiles: [0.1, 0.9] }), y, '2 quantiles'],
  ])('model %# is refused with its reason', async (estimator, labels, reason) => {
    const path = join(folder, 'refused.model');
    await expectRejects(saveLibsvmModel(path, await estimator.fit(X, labels)), 'NOT_EXPORTABLE', reason);
    expect(existsSync(path)).toBe(false);
  });

  test('keeps the width and the first index where no vector shows them', async () => {
    const schema = { width: 7, indexBase: 0 };
    const rows = X.map((row) => [0, ...row, 0]);
    const model = await new SVR().fit(rows, y, { schema });
    const path = write('');
    await saveLibsvmModel(path, model);
    const again = await loadLibsvmModel(path);
    expect(again.schema).toEqual(schema);
    expectClose(again.predict(rows), model.predict(rows), 1e-12);
  });

  test('a file of many chunks comes back as it was', async () => {
    const vectors = range(30_000).map((k) => `${k + 1} ${(k % 7) + 1}:${(k + 1) / 7} 9:1\n`);
    const text = REGRESSOR.replace('total_sv 2', 'total_sv 30000').replace(/(?<=SV\n).*/s, vectors.join(''));
    const path = write('');
    await saveLibsvmModel(path, await load(text));
    expect(readFileSync(path, 'utf8') === text).toBe(true);
  });

  test('wrong arguments, and an abort that leaves the old file', async () => {
    const [model, path] = [await load(REGRESSOR), write('old')];
    await expectRejects(saveLibsvmModel(model, path), 'INVALID_OPTION', 'takes a path');
    await expectRejects(saveLibsvmModel(path, {}), 'INVALID_OPTION', 'a model');
    await expectRejects(saveLibsvmModel(path, model, { signal: AbortSignal.abort() }), 'ABORT_ERR');
    expect(readFileSync(path, 'utf8')).toBe('old');
  });
});
