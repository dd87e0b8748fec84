/** Files saved by earlier releases must go on predicting what they did. add-fixtures.ts records them. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadModel } from '../../../../src/index.js';
import { deserializeModel } from '../../../../src/portable.js';
import { BACKENDS, subjects } from '../../../support/estimators.js';
import { expectClose } from '../../../support/expect.js';
import { FOLDER, fixtures } from './fixtures.js';

it('has a saved model of every estimator', () => {
  const saved = new Set(fixtures.map(([, { estimator }]) => estimator));
  expect(saved).toEqual(new Set(subjects().map(([, { name }]) => name)));
});

describe.each([...BACKENDS, 'portable'])('on %s', (backend) => {
  it.each(fixtures)('%s predicts as when it was saved', async (name, saved) => {
    const { estimator, rows, predictions, decisions, probabilities } = saved;
    const file = new URL(name, FOLDER);
    const model = backend === 'portable' ? deserializeModel(readFileSync(file)) : await loadModel(file, { backend });
    expect(model.estimator).toBe(estimator);
    expectClose(model.decisionFunction(rows), decisions, 1e-10);
    if (probabilities) expectClose(model.predictProba(rows), probabilities, 1e-10);
    if (model.task === 'regression') expectClose(model.predict(rows), predictions, 1e-10);
    else expect([...model.predict(rows)]).toEqual(predictions);
  });
});
