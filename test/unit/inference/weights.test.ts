import { describe, expect, it } from 'vitest';
import { deserializeModel, LinearSVC, OnlineSVC, SVC } from '../../../src/index.js';
import * as portable from '../../../src/portable.js';
import { makeData, spreadColumns, sum, toRows, toSparse } from '../../support/data.js';
import { machineValues, subjects } from '../../support/estimators.js';
import { expectClose } from '../../support/expect.js';
import { fitScaler } from '../../support/kernels.js';

describe('the weights of the linear kernel', () => {
  it('are the normal of the widest margin', () => {
    const X = [
      [-2, 5],
      [2, 5],
    ];
    const { weights } = new SVC({ kernel: 'linear' }).fitSync(X, [0, 1]);
    expect(weights).toMatchObject({ rows: 1, columns: 2 });
    expectClose(weights.data, [0.5, 0], 1e-9);
  });

  it.each(subjects(['kernel'], ['native']))(
    'rebuild each machine of %s, also after loading',
    (_, { data, fitSync }) => {
      const train = data();
      const model = fitSync({ ...train, X: toSparse(train.X) }, { kernel: 'linear', scale: 'standard' });
      const probe = data({ rows: 6, seed: 2 }).X;
      const [weights, scaled] = [toRows(model.weights), fitScaler('standard', train)(probe)];
      const rebuilt = scaled.flatMap((row) =>
        weights.map((own, machine) => sum(own.map((weight, j) => weight * row[j])) + model.intercepts[machine]),
      );
      expectClose(machineValues(model, probe), rebuilt, 1e-9);
      for (const load of [deserializeModel, portable.deserializeModel]) {
        expect(load(model.serialize()).weights).toEqual(model.weights);
      }
    },
  );

  it.each([
    ['dense rows', (X) => X],
    ['sparse rows', toSparse],
    ['two billion columns', (X) => spreadColumns(X, 4e8)],
  ])("equal LinearSVC's for the same problem on %s", (_, layOut) => {
    const { X, y } = makeData('classification', { classes: 3 });
    const problem = { loss: 'squared-hinge', intercept: 'penalized', multiclass: 'ovr', tolerance: 1e-9 };
    const [{ data, ...layout }, { data: expected, ...expectedLayout }] = [
      new SVC({ ...problem, kernel: 'linear' }),
      new LinearSVC(problem),
    ].map((estimator) => estimator.fitSync(layOut(X), y).weights);
    expect(layout).toEqual(expectedLayout);
    expectClose(data, expected, 1e-6);
  });

  it('include a column that no support vector uses', () => {
    const X = toSparse([
      [-1, 0],
      [1, 0],
      [5, 1],
    ]);
    const { weights } = new SVC({ kernel: 'linear' }).fitSync(X, [0, 1, 1]);
    expect(weights).toEqual({ rows: 1, columns: 2, data: Float64Array.of(1, 0) });
  });
});

it('keeps its keys in JSON, which says how to save it', () => {
  const model = new SVC().fitSync([[0], [1]], ['a', 'b']);
  const { note, ...rest } = JSON.parse(JSON.stringify(model));
  expect(note).toMatch(/model\.save\(path\).*model\.serialize\(\)/);
  expect(Object.keys(rest)).toEqual(['estimator', 'options', 'schema', 'report', 'task', 'classes']);
  expect(rest).toMatchObject({ estimator: 'SVC', classes: ['a', 'b'], report: { converged: true } });
});

it("keeps a learner's options in JSON, which says how to save it", () => {
  const json = JSON.parse(JSON.stringify(new OnlineSVC({ C: 3 })));
  expect(json).toMatchObject({ note: expect.stringContaining('learner.save(path)'), options: { C: 3 } });
});
