/** Labels, class weights and multiclass rules. */
import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../src/index.js';
import { makeWeights, pickRows, range, sum } from '../support/data.js';
import { SAME_OPTIMUM, subjects, TIGHT } from '../support/estimators.js';
import { expectClose, expectRejects, expectSameAnswers } from '../support/expect.js';

const firstMaximum = (values) => values.indexOf(Math.max(...values));
const rowOf = (values, row, width) => Array.from(values.subarray(row * width, (row + 1) * width));
const columnOf = (values, column, width) => values.filter((_, at) => at % width === column);
const pairsOf = (count) => range(count).flatMap((a) => range(count - a - 1).map((gap) => [a, a + gap + 1]));

describe.each(subjects(['classification']))('%s', (_, { create, fitAsync, data, can }) => {
  const train = data();
  const rows = range(train.X.length);
  const probe = data({ rows: 200, noise: 2, seed: 2 }).X;
  // One-vs-rest problems are lopsided, which caps nu.
  const lopsided = 'nu' in create().options ? { nu: 0.4 } : {};
  const fixedKernel = can('kernel') ? { ...TIGHT, gamma: 0.3 } : TIGHT;

  it.each([
    ['numbers', [-7, 2, 10]],
    ['strings, by code unit', ['10', 'Z', 'a']],
    ['strings that name properties', ['', '__proto__', 'constructor']],
    ['booleans', [false, true]],
  ])('sorts labels and gives them back: %s', async (_, labels) => {
    const coded = pickRows(data({ classes: labels.length }), rows.toReversed());
    const model = await fitAsync({ ...coded, y: coded.y.map((code) => labels[code]) });
    const expected = (await fitAsync(coded)).predict(probe).map((code) => labels[code]);
    expect(model.classes).toEqual(labels);
    expect(model.predict(probe)).toEqual(expected);
    expect(deserializeModel(model.serialize()).predict(probe)).toEqual(expected);
  });

  it('takes labels from a typed array', async () => {
    expectSameAnswers(await fitAsync({ ...train, y: Uint8Array.from(train.y) }), await fitAsync(train), probe, 0);
  });

  it('means the second class by a positive decision value', async () => {
    const model = await fitAsync(data({ classes: 2 }));
    expect(model.predict(probe)).toEqual(Array.from(model.decisionFunction(probe), (value) => (value > 0 ? 1 : 0)));
  });

  it('votes over pairs, with ties to the first class', async () => {
    const classes = 6;
    // Logistic machines are nearly transitive, so their ties are rare.
    const probe = data({ rows: 1500, noise: 2, seed: 2 }).X;
    const model = await fitAsync(data({ classes, rows: 120, noise: 2 }), { multiclass: 'ovo' });
    const pairs = pairsOf(classes);
    const [pairwise, decisions] = [model.pairwiseDecisionFunction(probe), model.decisionFunction(probe)];
    const votes = probe.map((_, row) => {
      const winners = rowOf(pairwise, row, pairs.length).map((value, pair) => pairs[pair][value > 0 ? 1 : 0]);
      return range(classes).map((label) => winners.filter((winner) => winner === label).length);
    });
    const tied = votes.filter((counts) => firstMaximum(counts) !== counts.lastIndexOf(Math.max(...counts)));
    expect(tied.length).toBeGreaterThan(0);
    expect(model.predict(probe)).toEqual(votes.map(firstMaximum));
    expect(probe.map((_, row) => firstMaximum(rowOf(decisions, row, classes)))).toEqual(votes.map(firstMaximum));
  });

  it('picks the class whose worst pair is best, under ovo-min', async () => {
    const [many, pairs] = [data({ classes: 4, noise: 2 }), pairsOf(4)];
    const fitted = await fitAsync(many, { multiclass: 'ovo-min' });
    const model = deserializeModel(fitted.serialize(), { backend: fitted.report.backend });
    const pairwise = (await fitAsync(many, { multiclass: 'ovo' })).pairwiseDecisionFunction(probe);
    const worstOf = (row, label) =>
      Math.min(
        ...pairs.flatMap((pair, k) =>
          pair.includes(label) ? [(label === pair[1] ? 1 : -1) * pairwise[row * 6 + k]] : [],
        ),
      );
    const scores = probe.map((_, row) => range(4).map((label) => worstOf(row, label)));
    expect(model.pairwiseDecisionFunction(probe)).toEqual(pairwise);
    expectClose(model.decisionFunction(probe), scores.flat(), 0);
    expect(model.predict(probe)).toEqual(scores.map(firstMaximum));
  });

  if (!can('shareCenters')) {
    it('makes each one-vs-one machine the binary fit of its pair', async () => {
      const pairwise = (await fitAsync(train, { ...fixedKernel, multiclass: 'ovo' })).pairwiseDecisionFunction(probe);
      for (const [machine, pair] of pairsOf(3).entries()) {
        const own = rows.filter((row) => pair.includes(train.y[row]));
        const binary = await fitAsync(pickRows(train, own), fixedKernel);
        expectClose(columnOf(pairwise, machine, 3), binary.decisionFunction(probe), SAME_OPTIMUM);
      }
    });

    it('makes each one-vs-rest machine the binary fit of its class, and predicts the largest', async () => {
      const model = await fitAsync(train, { ...TIGHT, ...lopsided, multiclass: 'ovr' });
      const decisions = model.decisionFunction(probe);
      for (const own of model.classes) {
        const binary = await fitAsync(
          { ...train, y: train.y.map((label) => label === own) },
          { ...TIGHT, ...lopsided },
        );
        expectClose(columnOf(decisions, own, 3), binary.decisionFunction(probe), SAME_OPTIMUM);
      }
      expect(model.predict(probe)).toEqual(probe.map((_, row) => firstMaximum(rowOf(decisions, row, 3))));
    });
  }

  describe('class weights', () => {
    const weights = makeWeights(rows.length);
    const totalOf = (label) => sum(weights.filter((_, row) => train.y[row] === label));

    it.each([
      ['a record', { 0: 1.5, 2: 0.8 }, [1.5, 1, 0.8]],
      ['a Map', new Map([[1, 1.4]]), [1, 1.4, 1]],
      ['balanced', 'balanced', range(3).map((label) => sum(weights) / (3 * totalOf(label)))],
    ])('multiply the sample weights: %s', async (_, classWeight, factors) => {
      const product = weights.map((weight, row) => weight * factors[train.y[row]]);
      const model = await fitAsync({ ...train, weights }, { ...fixedKernel, classWeight });
      expectSameAnswers(model, await fitAsync({ ...train, weights: product }, fixedKernel), probe);
    });

    it('may not name a class that is absent', async () => {
      await expectRejects(fitAsync(train, { classWeight: { 7: 2 } }), 'INVALID_OPTION', 'classWeight', '7');
    });
  });

  it('drops a class whose weights are all zero, and warns', async () => {
    const model = await fitAsync({ ...train, weights: train.y.map((label) => (label === 1 ? 0 : 1)) }, TIGHT);
    const others = rows.filter((row) => train.y[row] !== 1);
    expect(model.classes).toEqual([0, 2]);
    const without = await fitAsync(pickRows(train, others), TIGHT);
    expect(model.report.warnings).toEqual([expect.stringMatching(/weight/), ...without.report.warnings]);
    expectSameAnswers(model, without, probe);
  });

  it('refuses weights that leave one class', async () => {
    await expectRejects(
      fitAsync({ ...train, weights: train.y.map((label) => (label === 1 ? 1 : 0)) }),
      'INVALID_WEIGHT',
    );
  });

  it.each([
    ['one class', rows.map(() => 1), /class/],
    ['continuous targets', rows.map((row) => row / 7), /regress|SVR/i],
    ['whole numbers that are nearly all different', rows.map((row) => row * 10), /regress|SVR/i],
    ['labels of mixed types', train.y.with(13, '1'), /13/],
    ['objects as labels', rows.map((row) => ({ row })), /object/],
  ])('refuses %s', async (_, y, mention) => {
    await expectRejects(fitAsync({ ...train, y }), 'INVALID_TARGET', mention);
  });
});
