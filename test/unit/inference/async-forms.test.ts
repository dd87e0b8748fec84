import { describe, expect, test } from 'vitest';
import { LinearSVC, SVC } from '../../../src/index.js';

const X = Array.from({ length: 60 }, (_, i) => [(i % 4) + Math.sin(i), Math.cos(3 * i)]);
const y = X.map((_, i) => i % 4);
const flat = () => ({ rows: X.length, columns: 2, data: Float64Array.from(X.flat()) });

describe.each(['decisionFunction', 'pairwiseDecisionFunction', 'predictProba'] as const)('%sAsync', (method) => {
  test('gives what the blocking form gives, and takes the options of predictAsync', async () => {
    const model = new SVC({ probability: true }).fitSync(X, y);
    const given = flat();
    expect(await model[`${method}Async`](given, { transfer: true })).toEqual(model[method](X));
    expect(given.data).toHaveLength(0);
    await expect(model[`${method}Async`](X, { signal: AbortSignal.abort() })).rejects.toMatchObject({
      code: 'ABORT_ERR',
    });
  });
});

test('a method that the model lacks rejects, and leaves X with the caller', async () => {
  const model = new LinearSVC().fitSync(X, y);
  const given = flat();
  for (const method of ['predictProbaAsync', 'pairwiseDecisionFunctionAsync'] as const) {
    await expect(model[method](given, { transfer: true })).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  }
  expect(given.data).toHaveLength(2 * X.length);
});
