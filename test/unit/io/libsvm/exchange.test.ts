/** svm-predict answers from our files as we do, and we from svm-train's as it does. */
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  deserializeModel,
  FixedSizeLSSVC,
  KernelLogistic,
  LinearSVC,
  LinearSVR,
  LSSVC,
  loadLibsvmModel,
  NuSVC,
  NuSVR,
  OneClassSVM,
  QuantileSVR,
  SVC,
  SVR,
  saveLibsvmModel,
} from '../../../../src/index.js';
import { range } from '../../../support/data.js';
import { expectClose } from '../../../support/expect.js';
import { kernelMatrix } from '../../../support/kernels.js';
import { scratchFolder } from '../scratch.js';
import { asText, hasLibsvm, libsvm, readOutput, splitData } from './tools.js';

const ESTIMATORS = { FixedSizeLSSVC, KernelLogistic, LinearSVC, LinearSVR, LSSVC, NuSVC, NuSVR, QuantileSVR, SVC, SVR };
const { write } = scratchFolder();
const DATA = {
  two: splitData([-1, 1]),
  'two, ascending': splitData([2, 5]),
  five: splitData([4, -3, 9, 0, 2]),
  curve: splitData(),
};

function svmPredict(modelPath, X, flags = [], indexBase = 1) {
  const output = write('');
  libsvm(
    'predict',
    ...flags,
    write(
      asText(
        X,
        X.map(() => 0),
        indexBase,
      ),
    ),
    modelPath,
    output,
  );
  return readOutput(output);
}

function svmTrain({ X, y }, flags, indexBase = 1) {
  const path = write('');
  libsvm('train', '-q', ...flags.split(' '), write(asText(X, y, indexBase)), path);
  return path;
}

async function exported(model) {
  const path = write('');
  await saveLibsvmModel(path, model);
  return path;
}

/** In the order of the model's classes. */
function probabilitiesOf({ labels, probabilities }, { classes }) {
  return probabilities.flatMap((row) => classes.map((label) => row[labels.indexOf(label)]));
}

function tiedRows(model, X) {
  const votes = model.decisionFunction(X).map(Math.round);
  const count = model.classes.length;
  const leaders = range(X.length).map((row) => votes.slice(row * count, (row + 1) * count).sort());
  return leaders.filter((sorted) => sorted.at(-1) === sorted.at(-2)).length;
}

describe.skipIf(!hasLibsvm)('a file of svm-train', () => {
  const cases = [0, 1, 2, 3].flatMap((kernel) => [
    ...['two', 'two, ascending', 'five'].map((data) => [`-s 0 -t ${kernel} -r 0.3 -d 2`, data]),
    [`-s 1 -n 0.7 -t ${kernel}`, 'five'],
    ...[2, 3, 4].map((type) => [`-s ${type} -t ${kernel}`, 'curve']),
  ]);
  test.each(cases)('%s on %s predicts the same, also when saved in either format', async (flags, name) => {
    const { train, test } = DATA[name];
    const path = svmTrain(train, flags);
    const { predictions } = svmPredict(path, test.X);
    const model = await loadLibsvmModel(path);
    expectClose(model.predict(test.X), predictions, 1e-11);
    const again = await exported(deserializeModel(model.serialize()));
    expect(svmPredict(again, test.X).predictions).toEqual(predictions);
  });

  test('settles tied votes in its own order of classes', async () => {
    const { train, test } = DATA.five;
    const path = svmTrain(train, '-c 100 -t 1');
    const model = await loadLibsvmModel(path);
    expect(model.classes).toEqual([-3, 0, 2, 4, 9]);
    expect(tiedRows(model, test.X)).toBeGreaterThan(5);
    const predictions = model.predict(test.X);
    expect(predictions).toEqual(svmPredict(path, test.X).predictions);
    const scores = model.decisionFunction(test.X);
    const best = range(test.X.length).map((row) => scores.slice(5 * row, 5 * row + 5));
    expect(best.map((row) => model.classes[row.indexOf(Math.max(...row))])).toEqual(predictions);
  });

  test.each(['two', 'two, ascending', 'five'])('gives the probabilities of %s to the printed digits', async (name) => {
    const { train, test } = DATA[name];
    const path = svmTrain(train, '-b 1');
    const model = await loadLibsvmModel(path);
    const theirs = svmPredict(path, test.X, ['-b', 1]);
    expectClose(model.predictProba(test.X), probabilitiesOf(theirs, model), 5.1e-7);
    expect(svmPredict(await exported(model), test.X, ['-b', 1])).toEqual(theirs);
  });

  test("keeps a regressor's noise scale", async () => {
    const path = svmTrain(DATA.curve.train, '-s 3 -b 1');
    const again = await exported(deserializeModel((await loadLibsvmModel(path)).serialize()));
    const [before, after] = [path, again].map((file) => Number(/probA (.*)/.exec(readFileSync(file, 'utf8'))[1]));
    expect(after).toBe(before);
  });

  test('counts from 0 if its data did', async () => {
    const { train, test } = DATA.two;
    const path = svmTrain(train, '-c 2', 0);
    const model = await loadLibsvmModel(path);
    expect(model.schema).toEqual({ width: 5, indexBase: 0 });
    expect(model.predict(test.X)).toEqual(svmPredict(path, test.X, [], 0).predictions);
    expect(model.predict(test.X)).toEqual(svmPredict(await exported(model), test.X, [], 0).predictions);
  });
});

describe.skipIf(!hasLibsvm)('svm-predict with our file', () => {
  const fitted = (name, options, { X, y }) =>
    name === 'OneClassSVM' ? new OneClassSVM(options).fit(X) : new ESTIMATORS[name](options).fit(X, y);

  test.each([
    ['SVC', {}, 'two', 'c_svc'],
    ['SVC', { kernel: 'poly', C: 100, gamma: 0.2 }, 'five', 'c_svc'],
    ['SVC', { multiclass: 'ovr', loss: 'squared-hinge', intercept: 'none' }, 'two', 'c_svc'],
    ['NuSVC', { kernel: 'sigmoid', gamma: 0.05, coef0: -0.2, nu: 0.7 }, 'five', 'nu_svc'],
    ['OneClassSVM', {}, 'curve', 'one_class'],
    ['SVR', { kernel: 'linear' }, 'curve', 'epsilon_svr'],
    ['SVR', { epsilon: 100 }, 'curve', 'epsilon_svr'],
    ['NuSVR', {}, 'curve', 'nu_svr'],
    ['QuantileSVR', { quantiles: [0.8] }, 'curve', 'epsilon_svr'],
    ['LSSVC', { multiclass: 'ovo', C: 50 }, 'five', 'c_svc'],
    ['FixedSizeLSSVC', { multiclass: 'ovo', centers: 12 }, 'five', 'c_svc'],
    ['LinearSVC', { multiclass: 'ovo', scale: 'standard' }, 'five', 'c_svc'],
    ['LinearSVR', { scale: 'minmax' }, 'curve', 'epsilon_svr'],
  ])('%s %j on %s predicts as we do', async (name, options, data, type) => {
    const { train, test } = DATA[data];
    const model = await fitted(name, options, train);
    const path = await exported(model);
    expect(readFileSync(path, 'utf8')).toContain(`svm_type ${type}\n`);
    expectClose(svmPredict(path, test.X).predictions, model.predict(test.X), 1e-11);
    const again = await loadLibsvmModel(path, { schema: model.schema });
    expectClose(again.decisionFunction(test.X), model.decisionFunction(test.X), 1e-11);
  });

  test('lists each support vector once, and settles tied votes as we do', async () => {
    const { train, test } = DATA.five;
    const model = await new SVC({ kernel: 'poly', C: 100, gamma: 0.2 }).fit(train.X, train.y);
    const path = await exported(model);
    expect(readFileSync(path, 'utf8')).toContain(`total_sv ${model.vectorCount}\n`);
    expect(tiedRows(model, test.X)).toBeGreaterThan(5);
    expect(svmPredict(path, test.X).predictions).toEqual(model.predict(test.X));
  });

  // LIBSVM stops coupling more than two classes at an error of 0.005 / classes in its optimality conditions.
  test.each([
    ['SVC', { probability: true }, 'two', 5.1e-7],
    ['SVC', { probability: true }, 'five', 0.005],
    ['KernelLogistic', {}, 'two', 5.1e-7],
    ['KernelLogistic', { multiclass: 'ovo' }, 'five', 0.005],
  ])('%s %j on %s gives our probabilities', async (name, options, data, tolerance) => {
    const { train, test } = DATA[data];
    const model = await fitted(name, options, train);
    const theirs = svmPredict(await exported(model), test.X, ['-b', 1]);
    expectClose(probabilitiesOf(theirs, model), model.predictProba(test.X), tolerance);
  });
});

describe.skipIf(!hasLibsvm)('in both directions', () => {
  test.each([[[1, 2]], [[2, 1]], [[1, 2, 3]], [[2, 3, 1]]])('a value of exactly zero among %j', async (y) => {
    const X = y.map((_, row) => y.map((_, column) => Number(row === column)));
    const far = [y.map(() => 1000)];
    const theirs = svmTrain({ X, y }, '-g 1');
    const [imported, ours] = [await loadLibsvmModel(theirs), await new SVC({ gamma: 1 }).fit(X, y)];
    for (const model of [imported, ours]) expect(model.pairwiseDecisionFunction(far).every((v) => v === 0)).toBe(true);
    expect(imported.predict(far)).toEqual(svmPredict(theirs, far).predictions);
    expect(svmPredict(await exported(ours), far).predictions).toEqual(ours.predict(far));
  });

  test('a precomputed kernel', async () => {
    const { train, test } = DATA.five;
    const [gram, against] = [train, test].map(({ X }) => kernelMatrix({ name: 'rbf', gamma: 0.3 }, X, train.X));
    const numbered = (K) => K.map((row, i) => [i + 1, ...row]);
    const theirs = svmTrain({ X: numbered(gram), y: train.y }, '-t 4', 0);
    const imported = await loadLibsvmModel(theirs, { schema: { width: gram.length } });
    expect(imported.predict(against)).toEqual(svmPredict(theirs, numbered(against), [], 0).predictions);
    const ours = await new SVC({ kernel: 'precomputed' }).fit(gram, train.y);
    expect(svmPredict(await exported(ours), numbered(against), [], 0).predictions).toEqual(ours.predict(against));
  });
});
