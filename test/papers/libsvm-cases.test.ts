/** The benchmark's cases at full size, against what LIBSVM 3.24's svm-train prints for them at tolerance 1e-3. */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { kernelSvm } from '../../bench/suites/kernel-svm/suite.js';
import { subject } from '../support/estimators.js';
import { expectRelative } from '../support/expect.js';

const OBJECTIVES = {
  a9a: -10725.851,
  w8a: -9521.052,
  ijcnn1: -33139.94,
  'cod-rna': -63599.527,
  magic: -554413.303,
  skin: -6170.84,
  reuters: -626.187,
  cadata: -59668.344,
};

const VECTOR_COUNTS = { letter: 8717, usps: 2355 };

async function fitCase(name) {
  const { data, estimator, options } = kernelSvm.cases.find((each) => each.name === name);
  const model = await subject(estimator, 'native').fitAsync((await loadSplit(data)).train, options);
  expect(model.report.converged).toBe(true);
  return model;
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each(Object.entries(OBJECTIVES))("reaches LIBSVM's objective on %s", async (name, objective) => {
    expectRelative((await fitCase(name)).report.objective, objective, 1e-5);
  });

  // Rows on the margin, and repeated rows, may or may not be vectors at this tolerance.
  it.each(Object.entries(VECTOR_COUNTS))('keeps about as many vectors as LIBSVM on %s', async (name, count) => {
    expectRelative((await fitCase(name)).vectorCount, count, 0.02);
  });
});
