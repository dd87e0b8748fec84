import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadModel, NuSVC, NuSVR, OneClassSVM, readDataset, SVC, SVR } from '../../../src/index.js';
import { scratchFolder, twoClassText } from '../io/scratch.js';
import { MAIN, runIn, start } from './run.js';

const { folder, write } = scratchFolder();
const trainPath = write(twoClassText(80), 'train.svm');
const testPath = write(twoClassText(300, 80), 'test.svm');

const launch = (line) => start(process.execPath, [MAIN, ...line.split(' ').filter(Boolean)], { cwd: folder });
const run = (line) => runIn(folder, line);
const table = (text) => Array.from(text.matchAll(/.+/g), ([line]) => line.split('\t').map(Number));

const near = (values) => Array.from(values, (value) => expect.closeTo(value, 10));

async function succeed(line) {
  const result = await run(line);
  expect(result.code, result.stderr).toBe(0);
  return result;
}

beforeAll(() => succeed('train train.svm -o model.wm'));

describe('train, then predict', () => {
  test.each([
    ['svc --C 10 --gamma 0.5 --class-weight -1=3,1=1', new SVC({ C: 10, gamma: 0.5, classWeight: { '-1': 3, 1: 1 } })],
    ['nu-svc --nu 0.4 --kernel poly --coef0 -1', new NuSVC({ nu: 0.4, kernel: 'poly', coef0: -1 })],
    ['svr --epsilon 0.2 --scale standard', new SVR({ epsilon: 0.2, scale: 'standard' })],
    ['nu-svr --gamma auto --backend js', new NuSVR({ gamma: 'auto', backend: 'js' })],
    ['one-class-svm --nu 0.2', new OneClassSVM({ nu: 0.2 })],
  ])('--model %s agrees with the library', async (flags, estimator) => {
    const trained = await succeed(`train train.svm -o each.wm --model ${flags}`);
    expect(trained.stdout).toBe('');
    expect(trained.stderr).toMatch(/^Trained \w+ on 80 rows, 4 columns.*\nConverged .*\nSaved .* to each.wm.\n$/m);
    expect(trained.stderr).not.toContain('\x1b');

    const [{ X, y }, held] = [await readDataset(trainPath), await readDataset(testPath)];
    const model = await (estimator instanceof OneClassSVM ? estimator.fit(X) : estimator.fit(X, y));
    const { stdout, stderr } = await succeed('predict each.wm test.svm');
    const near = (values) => Array.from(values, (value) => [expect.closeTo(value, 9)]);
    expect(table(stdout)).toEqual(near(model.predict(held.X)));
    const score = model.score(held.X, held.y);
    if (model.task === 'regression') expect(Number(/R squared: (.*)/.exec(stderr)[1])).toBeCloseTo(score, 5);
    else expect(stderr).toContain(`Accuracy: ${(100 * score).toFixed(2)}%`);
  });

  test('decision values of a margin that is known by hand', async () => {
    write('-1 1:1\n1 1:3\n', 'line.svm');
    write('0 1:0\n0 1:2.5\n', 'unlabelled.svm');
    await succeed('train line.svm -o line.wm --kernel linear --C Infinity --tolerance 1e-8');
    const { stdout, stderr } = await succeed('predict line.wm unlabelled.svm --decision-values');
    expect(table(stdout)).toEqual([
      [-1, expect.closeTo(-2, 6)],
      [1, expect.closeTo(0.5, 6)],
    ]);
    expect(stderr).toContain('No score');
    expect(JSON.parse((await succeed('info line.wm --json')).stdout).options.C).toBe('Infinity');
  });

  test('decision values in single precision', async () => {
    write(twoClassText(60), 'some.svm');
    await succeed('train some.svm -o some.wm');
    const values = async (flags) =>
      table((await succeed(`predict some.wm some.svm --decision-values${flags}`)).stdout).flat();
    const [single, double] = [await values(' --precision single'), await values('')];
    expect(single).toEqual(double.map((value) => expect.closeTo(value, 4)));
    expect(single).not.toEqual(double);
  });

  test("the training file's index base holds for narrower and wider test files", async () => {
    write('1 0:1\n2 1:1\n3 2:1\n', 'zero.svm');
    write('2 1:1\n', 'narrow.svm');
    write('2 1:1 7:0.1\n', 'wide.svm');
    await succeed('train zero.svm -o zero.wm');
    expect((await succeed('predict zero.wm narrow.svm --decision-values')).stdout).toMatch(/^2(\t\S+){3}\n$/);
    const wide = await succeed('predict zero.wm wide.svm');
    expect(wide.stdout).toBe('2\n');
    expect(wide.stderr).toContain('warning: wide.svm has 8 columns');
  });

  test('a precomputed kernel that is mostly zeros', async () => {
    write('1 1:1\n2 2:1\n3 3:1\n', 'gram.svm');
    await succeed('train gram.svm -o gram.wm --kernel precomputed');
    expect((await succeed('predict gram.wm gram.svm')).stdout).toBe('1\n2\n3\n');
  });

  test('quantiles come in columns', async () => {
    await succeed('train train.svm -o levels.wm --model quantile-svr --quantiles 0.2,0.8 --non-crossing true');
    const model = await loadModel(join(folder, 'levels.wm'));
    const { stdout, stderr } = await succeed('predict levels.wm test.svm');
    expect(table(stdout)[0]).toHaveLength(2);
    expect(table(stdout).flat()).toEqual(near(model.predict((await readDataset(testPath)).X)));
    expect(stderr).toMatch(/% at 0\.2, .*% at 0\.8/);
  });

  test('probabilities follow the prediction, where the model has them', async () => {
    await succeed('train train.svm -o logistic.wm --model kernel-logistic');
    for (const [label, first, second] of table(
      (await succeed('predict logistic.wm test.svm --probabilities')).stdout,
    )) {
      expect(first + second).toBeCloseTo(1, 12);
      expect(label).toBe(second > first ? 1 : -1);
    }
    expect((await run('predict model.wm test.svm --probabilities')).stderr).toContain('--probability true');
  });

  test('a fit that stops early is saved, with a warning', async () => {
    const flags = '--max-iterations 1 --working-set-size 2 --shrinking false --memory-mb 200 --threads 1';
    const { stderr } = await succeed(`train train.svm -o early.wm ${flags}`);
    expect(stderr).toMatch(/^warning: /m);
    expect(stderr).toContain('Stopped without converging (max-iterations)');
    const { options } = await loadModel(join(folder, 'early.wm'));
    expect(options.solverOptions).toEqual({ workingSetSize: 2, shrinking: false });
  });

  test('a closed pipe ends prediction quietly', async () => {
    write(twoClassText(100).repeat(400), 'long.svm');
    const { child, done } = launch('predict model.wm long.svm --decision-values');
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await done).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/error|Accuracy/i) });
  });

  test.skipIf(process.platform === 'win32')('Ctrl-C exits with 130 and leaves the old model whole', async () => {
    const kept = write('the old model', 'kept.wm');
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    const { child, done } = launch('train pipe -o kept.wm --C 1e6 --gamma 5 --backend js');
    // Writing to a named pipe ends only once the command has read it, so its signal handler is in place.
    await writeFile(join(folder, 'pipe'), twoClassText(50_000));
    await sleep(300);
    child.kill('SIGINT');
    expect(await done).toEqual({ code: 130, stdout: '', stderr: 'Interrupted.\n' });
    expect(readFileSync(kept, 'utf8')).toBe('the old model');
    expect(readdirSync(folder).filter((name) => /^\.|^kept.wm./.test(name))).toEqual([]);
  });
});

describe('info and help', () => {
  test('of the installation', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'));
    const facts = JSON.parse((await succeed('info --json')).stdout);
    expect(facts).toMatchObject({ version, threads: expect.any(Number), memoryMB: expect.any(Number) });
    expect((await succeed('info')).stdout).toContain(`version: ${version}\nbackend: ${facts.backend}\n`);
    expect((await succeed('--version')).stdout).toBe(`${version}\n`);
  });

  test('of a model', async () => {
    const facts = JSON.parse((await succeed('info model.wm --json')).stdout);
    expect(facts).toMatchObject({ estimator: 'SVC', classes: [-1, 1], schema: { width: 4, indexBase: 1 } });
    expect((await succeed('info model.wm')).stdout).toMatch(/^classes: -1, 1$.*^report:\n {2}converged: true$/ms);
  });

  test.each(['', 'train', 'predict', 'info'])('%s --help has examples', async (command) => {
    expect((await succeed(`${command} --help`)).stdout).toContain(`Examples:\n  widemargin ${command}`);
  });
});

describe('failures', () => {
  write('1 1:1\n-1 1:oops\n', 'bad.svm');
  write('1 1:1\n1 1:2\n', 'one-class.svm');
  write('0.5 1:1\n1.5 1:2\n', 'continuous.svm');

  test.each([
    ['trian', 2],
    ['train bad.svm -o m.wm', 1],
  ])('the process of widemargin %s says the same, and exits with %i', async (line, code) => {
    expect(await launch(line).done).toEqual({ ...(await run(line)), code });
  });

  // absent.svm shows that a case fails before the data is read.
  test.each([
    ['', 2, 'Usage:'],
    ['trian', 2, 'Did you mean train?'],
    ['train train.svm', 2, '--output'],
    ['train absent.svm -o m.wm --gama 1', 2, 'Did you mean --gamma?'],
    ['train absent.svm -o m.wm --model tree', 2, 'svc, nu-svc'],
    ['train absent.svm -o m.wm --C ten', 2, '--C'],
    ['train absent.svm -o m.wm --C -1', 2, 'error: --C must be'],
    ['train absent.svm -o m.wm --kernel gauss', 2, 'error: --kernel must be'],
    ['train absent.svm -o m.wm --time-limit-seconds -1', 2, 'error: --time-limit-seconds must be'],
    ['train absent.svm -o m.wm --working-set-size 1', 2, 'error: --working-set-size must be'],
    ['train absent.svm -o m.wm --memory-mb 0', 2, 'error: --memory-mb must be'],
    ['train absent.svm -o m.wm --class-weight 1:2', 2, '--class-weight'],
    ['train absent.svm -o m.wm --nu 0.1', 2, '--nu does not apply to SVC'],
    ['train absent.svm -o no/such/m.wm', 1, '--output no/such/m.wm: its folder does not exist'],
    ['train absent.svm -o .', 1, 'it is a folder'],
    ['train train.svm -o ./train.svm', 1, 'it is also an input'],
    ['train absent.svm -o m.wm', 1, 'Cannot read absent.svm'],
    ['train bad.svm -o m.wm', 1, 'bad.svm, line 2'],
    ['train one-class.svm -o m.wm', 1, 'class'],
    ['train continuous.svm -o m.wm', 1, '--model svr'],
    ['predict model.wm', 2, 'data'],
    ['predict model.wm test.svm --threads 0', 2, 'error: --threads must be'],
    ['predict test.svm model.wm', 1, 'model'],
    ['predict model.wm model.wm', 1, 'binary data'],
    ['info absent.wm', 1, 'absent.wm'],
  ])('widemargin %s exits with %i', async (line, code, message) => {
    const result = await run(line);
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
    expect(readdirSync(folder)).not.toContain('m.wm');
  });
});
