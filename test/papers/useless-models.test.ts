/** The warning about useless models, on public data: sensible fits stay quiet, and each cure works. */
import { describe, expect, it } from 'vitest';
import { selectRows } from '../../src/data/matrix.js';
import { LinearSVC, LSSVC, LSSVR, OneClassSVM, readDataset, SVC, SVR } from '../../src/index.js';
import { cureIn, uselessWarnings } from '../support/cures.js';
import { range } from '../support/data.js';
import { read, splitAt } from '../support/public-data.js';

const some = async (name) => splitAt(await read(name), 800, 0)[0];

describe.skipIf(!process.env.WIDEMARGIN_DATA)('the warning about useless models', () => {
  const scaled = { scale: 'standard' };

  it.each(['australian', 'bupa', 'german', 'glass', 'heart', 'ida-breast-cancer', 'pima', 'titanic', 'vehicle'])(
    'spares the classifiers of scaled %s',
    async (name) => {
      const { X, y } = await some(name);
      const models = [SVC, LinearSVC, LSSVC].map((Estimator) => new Estimator(scaled).fitSync(X, y));
      expect(models.flatMap(uselessWarnings)).toEqual([]);
    },
  );

  it.each(['abalone', 'auto-mpg', 'boston', 'concrete'])('spares the other models of scaled %s', async (name) => {
    const { X, y } = await some(name);
    const regressors = [SVR, LSSVR].map((Estimator) => new Estimator(scaled).fitSync(X, y));
    const detectors = [0.05, 0.5].map((nu) => new OneClassSVM({ ...scaled, nu }).fitSync(X));
    expect([...regressors, ...detectors].flatMap(uselessWarnings)).toEqual([]);
  });

  it('has a cure for a one-class model that only memorises texts', async () => {
    const { X } = await readDataset(`${process.env.WIDEMARGIN_DATA}/reuters-acq.svm.gz`);
    const [train, test] = [0, 1].map((first) =>
      selectRows(
        X,
        range(400).map((k) => 5 * k + first),
      ),
    );
    const poor = new OneClassSVM({ nu: 0.05 }).fitSync(train);
    const cured = new OneClassSVM({ nu: 0.05, ...cureIn(poor.report.warnings[0]) }).fitSync(train);
    const [before, after] = [poor, cured].map((model) => model.score(test, range(400).fill(1)));
    expect(cured.report.warnings).toEqual([]);
    expect(after).toBeGreaterThan(2 * before);
  });

  it.each([
    ['australian', SVC],
    ['german', SVC],
    ['glass', SVC],
    ['boston', SVR],
    ['cadata', SVR],
    ['mcycle', SVR],
  ])('has a cure for the defaults on raw %s, which helps on rows held out', async (name, Estimator) => {
    const all = await read(name);
    const [{ X, y }, test] = splitAt(all, Math.min(700, Math.round(0.7 * all.y.length)), 0);
    const poor = new Estimator().fitSync(X, y);
    expect(uselessWarnings(poor)).toHaveLength(1);
    const cured = new Estimator(cureIn(uselessWarnings(poor)[0])).fitSync(X, y);
    expect(cured.report.warnings).toEqual([]);
    expect(cured.score(test.X, test.y)).toBeGreaterThan(poor.score(test.X, test.y) + 0.02);
  });
});
