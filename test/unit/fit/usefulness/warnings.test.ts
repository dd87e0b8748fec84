import { describe, expect, it } from 'vitest';
import * as widemargin from '../../../../src/index.js';
import { cureIn, uselessWarnings } from '../../../support/cures.js';
import { randomStream, range, sum, toSparse } from '../../../support/data.js';
import { BACKENDS, subjects } from '../../../support/estimators.js';

const { LinearSVC, LinearSVR, LSSVC, OneClassSVM, QuantileSVR, SVC, SVR } = widemargin;

const random = randomStream(5);
const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

const labels = range(150).map((i) => (i % 3 ? 'fine' : 'faulty'));
const signal = labels.map((label) => [(label === 'fine' ? 0 : 3) + random()]);
const withSerials = signal.map((row) => [Math.round(1e6 * random()), ...row]);
const line = range(90).map((i) => [i / 18]);
const wave = (mean, size) => line.map(([x]) => mean + size * Math.sin(x));
const slope = (mean, size) => line.map(([x]) => mean + size * x);
const cloud = range(200).map(() => [normal(), normal()]);
const newCloud = cloud.map(() => [normal(), normal()]);
const outlierShare = (model, X) => model.predict(X).filter((sign) => sign < 0).length / X.length;
const each = (value, rows = labels) => ({ sampleWeight: rows.map(() => value) });

/** Estimator, options, X, y, fit options, and what the warning must say. */
const CURABLE = {
  'a serial number': ['SVC', {}, withSerials, labels, {}, /no better.*answered "fine".*Column 0 of X spreads/],
  'a serial number in sparse rows': ['LSSVC', {}, toSparse(withSerials), labels, {}, /Column 0 of X/],
  'a serial number and a gamma for it': ['SVC', { gamma: 1e-11 }, withSerials, labels, {}, /gamma: 'scale'/],
  'a constant far from zero': ['SVC', {}, signal.map((row) => [...row, 2e4]), labels, {}, /Column 1 of X lies near/],
  'tiny features': ['LinearSVC', {}, signal.map(([x]) => [x / 1e5]), labels, {}, /far from 1/],
  'years beside a penalised intercept': ['LinearSVC', {}, signal.map(([x]) => [2e3 + x]), labels, {}, /near 2000/],
  'weights that sum to 1': ['SVC', {}, signal, labels, each(1 / 150), /weights that average 0.0067/],
  'tiny weights and a squared loss': ['LSSVR', {}, line, wave(0, 1e3), each(1e-6, line), /weights that average/],
  'tiny class weights': ['SVC', { classWeight: { fine: 1e-4, faulty: 1e-4 } }, signal, labels, {}, /weights/],
  'a tiny C': ['KernelLogistic', { C: 1e-4 }, signal, labels, {}, /C \(0.0001\) is too small/],
  'a tiny gamma': ['SVC', { gamma: 1e-7 }, signal, labels, {}, /all rows look alike/],
  'a flat sigmoid': ['SVR', { kernel: 'sigmoid', gamma: 1e-7 }, line, wave(0, 1), {}, /kernel: 'rbf'/],
  'a huge gamma': ['FixedSizeLSSVR', { gamma: 1e6, centers: 9 }, line, wave(0, 1), {}, /no row looks like/],
  'small targets': ['SVR', {}, line, wave(1, 0.04), {}, /epsilon \(0.1\)/],
  'tiny targets': ['SVR', {}, line, wave(0, 1e-6), {}, /Set epsilon to .* and C to/],
  'large targets': ['SVR', {}, line, wave(3e5, 1e5), {}, /too small for targets/],
  'large targets of NuSVR': ['NuSVR', {}, line, wave(0, 500), {}, /little better.*too small for targets/],
  'large targets of quantiles': ['QuantileSVR', { quantiles: [0.1, 0.9] }, line, wave(0, 1e4), {}, /for targets/],
  'large targets and a serial number': [
    ...['SVR', {}, line.map((row) => [...row, 1e6 * random()]), wave(3e5, 1e5), {}],
    /Column 1 of X.*for targets/,
  ],
  'a capped intercept': ['LinearSVR', { scale: 'standard' }, line, slope(1e3, 1), {}, /penalty on the intercept/],
  'a capped intercept and large targets': ['LinearSVR', { scale: 'standard' }, line, slope(1e6, 1e4), {}, /Set C/],
  'a penalised intercept': ['SVR', { intercept: 'penalized' }, line, wave(1e3, 1), {}, /interceptScaling/],
  'no intercept': ['LSSVR', { intercept: 'none' }, line, wave(1e3, 1), {}, /has no intercept/],
};

describe.each(BACKENDS)('a useless model on %s', (backend) => {
  it.each(Object.entries(CURABLE))('is cured of %s as its warning says', (_, [name, options, X, y, fit, pattern]) => {
    const fitWith = (cure) => new (Reflect.get(widemargin, name))({ ...options, ...cure, backend }).fitSync(X, y, fit);
    const poor = fitWith({});
    expect(poor.report.warnings).toEqual([expect.stringMatching(pattern)]);
    const cured = fitWith(cureIn(poor.report.warnings[0]));
    expect(cured.report.warnings).toEqual([]);
    expect(cured.score(X, y)).toBeGreaterThan(0.9);
  });

  it('is cured of distances given as a kernel', () => {
    const distances = signal.map(([a]) => signal.map(([b]) => Math.abs(a - b)));
    const estimator = new SVC({ kernel: 'precomputed', backend });
    const [warning] = uselessWarnings(estimator.fitSync(distances, labels));
    const width = Number(/no kernel matrix.*exp\(-d \/ ([\d.]+)\)/.exec(warning)[1]);
    const kernel = distances.map((row) => row.map((d) => Math.exp(-d / width)));
    const cured = estimator.fitSync(kernel, labels);
    expect([cured.score(kernel, labels), cured.report.warnings]).toEqual([1, []]);
  });

  it.each([
    ['a huge gamma', { gamma: 1e5, nu: 0.1 }, /no row looks like another/],
    ['the linear kernel around the origin', { kernel: 'linear', scale: 'standard', nu: 0.2 }, /surround/],
  ])('with one class is cured of %s', (_, options, pattern) => {
    const fitWith = (cure) => new OneClassSVM({ ...options, ...cure, backend }).fitSync(cloud);
    const [warning] = fitWith({}).report.warnings;
    expect(warning).toMatch(pattern);
    const cured = fitWith(cureIn(warning));
    expect(cured.report.warnings).toEqual([]);
    // At most a share nu of the training rows are outside, and few more of the new rows should be.
    expect(outlierShare(cured, cloud)).toBeLessThanOrEqual(options.nu);
    expect(outlierShare(cured, cloud)).toBeGreaterThan(0);
    expect(outlierShare(cured, newCloud)).toBeLessThan(2 * options.nu);
  });
});

it.each(subjects([], ['native']).filter(([, { name }]) => name !== 'NuSVC' && name !== 'OneClassSVM'))(
  '%s says so if X holds nothing',
  (_, { data, fitSync }) => {
    const train = data({ rows: 40 });
    const model = fitSync({ ...train, X: train.X.map(() => [1, 2]) });
    expect(model.report.warnings.join()).toMatch(/all alike|no vectors|rank 1/);
  },
);

describe('the warning', () => {
  it("names a column as the schema does, counting a text column's categories", () => {
    const X = withSerials.map(([serial, x], i) => [i % 2, 1 - (i % 2), x, serial]);
    const columns = [
      { name: 'state', role: 'target' },
      { name: 'line', role: 'feature', categories: ['a', 'b'] },
      { name: 'heat', role: 'feature' },
      { name: 'serial', role: 'feature' },
    ];
    const warningFor = (schema) => new SVC().fitSync(X, labels, { schema }).report.warnings[0];
    expect(warningFor({ width: 4, columns })).toContain('Column "serial" spreads');
    expect(warningFor({ width: 4, indexBase: 1 })).toContain('Feature 4 of the file spreads');
  });

  it('gives a number to subtract from targets that an intercept cannot reach', () => {
    const [estimator, y] = [new LinearSVR({ scale: 'standard' }), slope(123_456, 1)];
    const center = Number(/subtract ([\d.]+) from y/.exec(estimator.fitSync(line, y).report.warnings[0])[1]);
    const centered = y.map((target) => target - center);
    expect(estimator.fitSync(line, centered).score(line, centered)).toBeGreaterThan(0.99);
  });

  it('tells prices from many small classes', () => {
    const prices = line.map((_, i) => 1000 + 250 * Math.floor(i / 3));
    const warningsFor = (y) => new SVC({ C: 1e3, gamma: 30 }).fitSync(line, y).report.warnings;
    expect(warningsFor(prices)).toEqual([expect.stringMatching(/30 different numbers in 90 rows.*such as SVR/)]);
    expect(warningsFor(prices.map(String))).toEqual([]);
    expect(warningsFor(line.map((_, i) => Math.floor(i / 3)))).toEqual([]);
  });

  it('offers class weights for a rare class that is never answered', () => {
    const y = range(2000).map((i) => Number(i % 50 === 0));
    const X = y.map((label) => [normal() + label]);
    const [warning] = new LinearSVC().fitSync(X, y).report.warnings;
    expect(warning).toContain('Class 0 has 98% of the weight');
    const cured = new LinearSVC(cureIn(warning)).fitSync(X, y);
    expect(cured.report.warnings).toEqual([]);
    expect(sum(cured.predict(X.filter((_, i) => y[i])))).toBeGreaterThan(20);
  });

  it('says that repeated rows keep the share of outliers from nu', () => {
    const X = range(100).map((i) => [i % 2]);
    expect(new OneClassSVM().fitSync(X).report.warnings).toEqual([expect.stringMatching(/calls 0%.*Rows that repeat/)]);
  });

  it('is given once with probabilities, and survives saving', async () => {
    const model = await new SVC({ probability: true }).fit(withSerials, labels);
    expect(widemargin.deserializeModel(model.serialize()).report.warnings).toEqual([expect.stringMatching(/Column 0/)]);
  });
});

describe('no warning is given', () => {
  it('for a class of one row in a thousand that is found', () => {
    const y = range(5000).map((i) => Number(i % 1000 === 7));
    const X = y.map((label) => [random() + 9 * label]);
    expect(new LinearSVC().fitSync(X, y).report.warnings).toEqual([]);
  });

  it('where the few rows that hold the weight are fitted', () => {
    const isHeavy = (i) => i % 201 === 0;
    const y = range(3000).map((i) => i % 2);
    const X = y.map((label, i) => [isHeavy(i) ? label : 1 - label]);
    const sampleWeight = y.map((_, i) => (isHeavy(i) ? 1 : 1e-6));
    const model = new LinearSVC().fitSync(X, y, { sampleWeight });
    expect(model.score(X, y)).toBeLessThan(0.01);
    expect(model.report.warnings).toEqual([]);
  });

  it('for a fit that ignores a wild target', () => {
    const y = wave(0, 1).with(40, 1e3);
    const model = new SVR().fitSync(line, y);
    expect(model.score(line, y)).toBeLessThan(0.01);
    expect(model.report.warnings).toEqual([]);
  });

  it('for a quantile that is far from the mean', () => {
    const X = range(300).map((i) => [i / 100]);
    const y = X.map(([x]) => x * normal());
    const model = new QuantileSVR({ quantiles: [0.95] }).fitSync(X, y);
    expect(model.score(X, y)).toBeLessThan(0);
    expect(model.report.warnings).toEqual([]);
  });

  it('for a constant target', () => {
    expect(new SVR().fitSync(line, wave(7, 0)).report.warnings).toEqual([]);
  });

  it('for a modest model of noisy classes', () => {
    const y = range(1500).map((i) => i % 2);
    const X = y.map((label) => [normal() + 0.5 * label]);
    const model = new LSSVC({ kernel: 'linear' }).fitSync(X, y);
    expect(model.score(X, y)).toBeLessThan(0.625);
    expect(model.report.warnings).toEqual([]);
  });
});
