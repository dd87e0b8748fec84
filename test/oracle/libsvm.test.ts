/** The five models against LIBSVM. make_fixture.py writes the expected values. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { LAYOUTS } from '../support/data.js';
import { BACKENDS, machineValues, subject } from '../support/estimators.js';
import { expectClose, expectRelative } from '../support/expect.js';
import { kernelMatrix } from '../support/kernels.js';

const { data, cases } = JSON.parse(readFileSync(new URL('../fixtures/libsvm.json', import.meta.url), 'utf8'));

const titled = cases.map((each) => [
  `${each.estimator}, ${each.target}${each.weighted ? ', weighted' : ''}: ${JSON.stringify(each.options)}`,
  each,
]);

describe.each(BACKENDS)('on %s', (backend) => {
  async function expectAnswer(expected, convert, options) {
    const train = { X: convert(data.X), y: data.targets[expected.target] };
    const weights = expected.weighted ? data.weights : undefined;
    const { fitAsync } = subject(expected.estimator, backend);
    const model = await fitAsync({ ...train, weights }, { ...options, tolerance: data.tolerance });
    expect(model.report).toMatchObject({ converged: true, backend });
    expectRelative(model.report.objective, expected.objective, 1e-5);
    expectClose(machineValues(model, convert(data.probes)), expected.decisions, 1e-3);
    if (expected.predictions) expect(model.predict(convert(data.probes))).toEqual(expected.predictions);
  }

  it.each(titled)('%s', async (_, expected) => {
    const { options } = expected;
    await expectAnswer(expected, LAYOUTS.dense, options);
    await expectAnswer(expected, LAYOUTS.sparse, options);
    if (options.kernel === 'laplacian') {
      const gram = (X) => kernelMatrix({ name: 'laplacian', gamma: options.gamma }, X, data.X);
      await expectAnswer(expected, gram, { ...options, kernel: 'precomputed' });
    }
  });
});
