/** What compress keeps of a model's test score on public data. */
import { describe, expect, it } from 'vitest';
import { compress, readDataset, SVC } from '../../src/index.js';

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    ['a9a', { C: 1, gamma: 0.05 }, 200, 50],
    ['usps', { C: 10, gamma: 0.008 }, 500, 4],
  ])('stays within 0.4 points on %s', async (name, options, maxVectors, leastRatio) => {
    const { X, y, schema } = await readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.svm.gz`);
    const test = await readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.t.svm.gz`, { schema });
    const original = await new SVC({ ...options, backend: 'native' }).fit(X, y, { schema });
    const small = await compress(original, { maxVectors });
    expect(original.vectorCount / small.vectorCount).toBeGreaterThan(leastRatio);
    expect(small.score(test.X, test.y)).toBeGreaterThan(original.score(test.X, test.y) - 0.004);
  });
});
