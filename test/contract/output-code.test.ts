/** The output-code rule, against the code as Rifkin, Yeo and Poggio's setting defines it. */
import { describe, expect, it } from 'vitest';
import { deserializeModel, LSSVC } from '../../src/index.js';
import { makeData, range, sum } from '../support/data.js';
import { subjects, TIGHT } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';

const parity = (bits) => bits.toString(2).replaceAll('0', '').length % 2;
/** Bit 1 to 63 of a class's word, as -1 or +1. */
const signOf = (label, bit) => 2 * (parity((label % 64) & bit) ^ Math.floor(label / 64)) - 1;

function expectedScores(classes, bits, valuesOfBit, rows) {
  const values = range(bits).map((bit) => valuesOfBit(bit + 1));
  return range(rows).flatMap((row) =>
    range(classes).map((label) => sum(values.map((own, bit) => signOf(label, bit + 1) * own[row])) / bits),
  );
}

describe.each(subjects(['classification']).filter(([, { can }]) => !can('shareCenters')))(
  '%s',
  (_, { fitSync, data }) => {
    it('fits a binary machine to each bit, and scores a class by its agreement with them', () => {
      const train = data({ classes: 4 });
      const model = fitSync(train, { ...TIGHT, multiclass: 'output-code' });
      const valuesOfBit = (bit) =>
        fitSync({ ...train, y: train.y.map((label) => signOf(label, bit)) }, TIGHT).decisionFunction(train.X);
      expectClose(model.decisionFunction(train.X), expectedScores(4, 3, valuesOfBit, 80), 1e-5);
      expect(deserializeModel(model.serialize()).predict(train.X)).toEqual(model.predict(train.X));
    });
  },
);

it('uses 63 bits for 100 classes', () => {
  const { X, y } = makeData('classification', { rows: 300, classes: 100 });
  const probe = X.slice(0, 5);
  const valuesOfBit = (bit) =>
    new LSSVC()
      .fitSync(
        X,
        y.map((label) => signOf(label, bit)),
      )
      .decisionFunction(probe);
  const model = new LSSVC({ multiclass: 'output-code' }).fitSync(X, y);
  expectClose(model.decisionFunction(probe), expectedScores(100, 63, valuesOfBit, 5), 1e-9);
});

it.each([3, 5, 33, 64])('predicts as one-vs-rest does with least squares and %i classes', (classes) => {
  const { X, y } = makeData('classification', { rows: 200, classes });
  const predict = (multiclass) => new LSSVC({ multiclass }).fitSync(X, y).predict(X);
  expect(predict('output-code')).toEqual(predict('ovr'));
});
