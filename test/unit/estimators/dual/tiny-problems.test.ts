/** Few rows must never take many steps, however ill-conditioned they are. */
import { describe, expect, it } from 'vitest';
import { KernelLogistic, NuSVR, SVC } from '../../../../src/index.js';
import { randomStream, range } from '../../../support/data.js';
import { BACKENDS } from '../../../support/estimators.js';
import { expectRelative } from '../../../support/expect.js';
import { expectOptimal } from '../../../support/optimality.js';
import { accepts, SOLVERS } from '../../../support/solvers.js';
import { primalObjective } from './losses/primal.js';

const random = randomStream(5);
const narrow = range(40).map(() => [5 + 0.3 * random()]);
const data = { X: narrow, y: narrow.map(([x]) => Number(x + 0.3 * random() > 5.3)) };
const crawling = { kernel: 'poly', degree: 4, C: 100, gamma: 1 } as const;

describe.each(BACKENDS)('on %s', (backend) => {
  const solversOf = (name) =>
    backend === 'js' ? ['auto', 'smo', 'active-set'] : SOLVERS.filter((each) => accepts(each, { name, options: {} }));

  it.each(solversOf('NuSVR'))('%s soon stalls where the kernel is all rounding error', (solver) => {
    const X = [29918, 30046, 30260, 30023, 30011, 29843, 30128, 29980, 30108, 30163].map((price) => [price]);
    const y = [-0.71, 0.54, 0.82, -0.25, -0.04, -1.37, 1.37, 0.4, 1, 0.96];
    const { report } = new NuSVR({ kernel: 'poly', gamma: 1, solver, backend }).fitSync(X, y);
    expect(report.stopReason).toBe('stalled');
    expect(report.iterations).toBeLessThan(100_000);
  });

  it.each(solversOf('SVC'))('%s reaches the optimum where pair steps crawl', (solver) => {
    const model = new SVC({ ...crawling, solver, backend }).fitSync(data.X, data.y);
    expectOptimal(model, data);
    expect(model.report.iterations).toBeLessThan(300_000);
  });

  it.each(['free', 'penalized', 'none'] as const)('ends a crawling logistic fit with intercept %s', (intercept) => {
    const model = new KernelLogistic({ ...crawling, intercept, backend }).fitSync(data.X, data.y);
    expect(model.report).toMatchObject({ converged: true, solver: 'coordinate+newton' });
    expectRelative(-model.report.objective, primalObjective(model, data), 1e-4);
  });
});

it('gives a named solver all the steps that maxIterations allows', () => {
  const { report } = new SVC({ ...crawling, solver: 'smo', maxIterations: 400_000 }).fitSync(data.X, data.y);
  expect(report).toMatchObject({ solver: 'smo', stopReason: 'max-iterations', iterations: 400_000 });
});

describe('the js backend', () => {
  const reportOf = (options) => new SVC({ ...options, backend: 'js' }).fitSync(data.X, data.y).report;

  it('hands over by itself', () => {
    expect(reportOf({ ...crawling, maxIterations: 5000 })).toMatchObject({ converged: true, solver: 'smo+active-set' });
  });

  it('names the choices that it ignores, and no others', () => {
    expect(reportOf({ solver: 'isda', solverOptions: { order: 'cyclic' } }).warnings).toEqual([
      expect.stringContaining("ignored solver: 'isda' and solverOptions.order, and ran its own 'smo'"),
    ]);
    expect(reportOf({ solverOptions: { shrinking: false } }).warnings[0]).toContain('solverOptions.shrinking');
    for (const solver of ['auto', 'smo', 'simple-svm']) expect(reportOf({ solver }).warnings).toEqual([]);
  });
});
