/** `widemargin libsvm` beside svm-train, svm-predict and svm-scale. */
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { PREDICT } from '../../../src/cli/libsvm/predict.js';
import { SCALE } from '../../../src/cli/libsvm/scale.js';
import { TRAIN } from '../../../src/cli/libsvm/train.js';
import { range } from '../../support/data.js';
import { expectClose, expectRejects } from '../../support/expect.js';
import { kernelMatrix } from '../../support/kernels.js';
import { REGRESSOR } from '../io/libsvm/samples.js';
import { asText, hasLibsvm, libsvm, readOutput, splitData } from '../io/libsvm/tools.js';
import { scratchFolder } from '../io/scratch.js';
import { printedBy, runIn } from './run.js';

const { folder, write } = scratchFolder();
const read = (path) => readFileSync(path, 'utf8');

/** Runs our program in this process, which costs far less than starting one. */
const ours = (program, ...args) =>
  printedBy(() =>
    ({ train: TRAIN, predict: PREDICT, scale: SCALE })[program].run(args.map(String), new AbortController().signal),
  );

const filesOf = ({ train, test }, indexBase = 1) => ({
  train: write(asText(train.X, train.y, indexBase)),
  test: write(asText(test.X, test.y, indexBase)),
});

/** The training rows come in another order than their columns, as LIBSVM allows. */
function precomputed({ train, test }) {
  const numbered = ({ X }) => kernelMatrix({ name: 'rbf', gamma: 0.3 }, X, train.X).map((row, i) => [i + 1, ...row]);
  return { train: { X: numbered(train).reverse(), y: train.y.toReversed() }, test: { X: numbered(test), y: test.y } };
}

const FILES = {
  two: filesOf(splitData([-1, 1])),
  four: filesOf(splitData([4, -3, 9, 0])),
  'from 0': filesOf(splitData([2, 1]), 0),
  gram: filesOf(precomputed(splitData([4, -3, 9])), 0),
  curve: filesOf(splitData()),
};

const NUMBER = /-?\d[\d.]*(?:e[+-]\d+)?/g;

/** The same words, and numbers within a tolerance. The solvers' own progress marks and iterations differ. */
function expectSameLines(actual, expected, tolerance) {
  const [one, other] = [actual, expected].map((text) =>
    text.replace(/^[.*]+\n/gm, '').replace(/#iter = \d+/g, '#iter'),
  );
  expect(one.replace(NUMBER, 'N')).toBe(other.replace(NUMBER, 'N'));
  const [values, wanted] = [one, other].map((text) => text.match(NUMBER).map(Number));
  const relative = (list) => list.map((value, k) => value / Math.max(1, Math.abs(wanted[k])));
  expectClose(relative(values), relative(wanted), tolerance);
}

const CASES = [
  ['-m 40', 'two'],
  ['-c 4 -g 0.5 -w1 3 -w-1 0.5 -w1 2 -h 0', 'two'],
  ['-t 1 -d 2 -r 1 -w9 2', 'four'],
  ['-t 0 -c 0.3', 'from 0'],
  ['-g 0', 'from 0'],
  ['-t 4', 'gram'],
  ['-s 1 -n 0.6 -w4 9 -c 0', 'four'],
  ['-s 2 -n 0.3', 'two'],
  ['-s 3 -p 0.2 -t 3 -g 0.02', 'curve'],
  ['-s 3 -b 1', 'curve'],
  ['-s 4 -n 0.4 -c 2', 'curve'],
];

describe.skipIf(!hasLibsvm)('train', () => {
  test.each(CASES)('%s on %s prints and saves what svm-train does', async (flags, name) => {
    const [ourModel, theirModel] = [write(''), write('')];
    const args = [...flags.split(' '), '-e', 1e-7, FILES[name].train];
    expectSameLines((await ours('train', ...args, ourModel)).stdout, libsvm('train', ...args, theirModel).stdout, 1e-4);
    const tidy = (path) => read(path).replace(/ \d+:0(?=\s)| $/gm, '');
    expectSameLines(tidy(ourModel), tidy(theirModel), 1e-3);
  });

  test.each([
    ['-v 5', 'two'],
    ['-v 3 -c 100 -t 1', 'four'],
    ['-v 4 -t 4', 'gram'],
    ['-v 4 -s 2', 'two'],
    ['-v 7 -s 4', 'curve'],
  ])('%s on %s scores the same folds', async (flags, name) => {
    const args = ['-q', '-e', 1e-7, ...flags.split(' '), FILES[name].train];
    expectSameLines((await ours('train', ...args)).stdout, libsvm('train', ...args).stdout, 1e-5);
  });

  test('more folds than rows leave one out, even where that leaves one class', async () => {
    const args = ['-q', '-v', 9, write('1 1:1\n1 1:2\n1 1:2.5\n2 1:9\n')];
    expect((await ours('train', ...args)).stdout).toBe(libsvm('train', ...args).stdout);
  });

  test('-b 1 gives probabilities near those of svm-train, whose folds differ', async () => {
    const { train, test } = FILES.four;
    const [ourModel, theirModel, output] = [write(''), write(''), write('')];
    await ours('train', '-b', 1, train, ourModel);
    libsvm('train', '-b', 1, train, theirModel);
    const [one, other] = [ourModel, theirModel].map((model) => {
      libsvm('predict', '-b', 1, test, model, output);
      return readOutput(output);
    });
    expect(one.labels).toEqual(other.labels);
    const gaps = one.probabilities.flatMap((row, i) => row.map((p, c) => Math.abs(p - other.probabilities[i][c])));
    expect(gaps.reduce((total, gap) => total + gap) / gaps.length).toBeLessThan(0.03);
  });

  test('one class gives the same constant model', async () => {
    const [data, ourModel, theirModel] = [write('3 1:1\n3 2:1\n'), write(''), write('')];
    expect((await ours('train', '-b', 1, data, ourModel)).stderr).toContain('only one class');
    libsvm('train', '-b', 1, data, theirModel);
    expect(read(ourModel)).toBe(read(theirModel));
    await expectSamePrediction(['-b', 1, data, theirModel]);
  });
});

async function expectSamePrediction(args, tolerance = 0) {
  const [ourOutput, theirOutput] = [write(''), write('')];
  expect((await ours('predict', ...args, ourOutput)).stdout).toBe(libsvm('predict', ...args, theirOutput).stdout);
  if (tolerance > 0) expectSameLines(read(ourOutput), read(theirOutput), tolerance);
  else expect(read(ourOutput)).toBe(read(theirOutput));
}

describe.skipIf(!hasLibsvm)('predict', () => {
  test.each([...CASES, ['-b 1', 'two'], ['-b 1 -s 1', 'four'], ['-b 1 -t 4', 'gram']])(
    'after %s on %s prints and writes what svm-predict does',
    async (flags, name) => {
      const { train, test } = FILES[name];
      const model = write('');
      libsvm('train', ...flags.split(' '), train, model);
      for (const more of flags.includes('-b') ? [['-b', 0], ['-b', 1], ['-q']] : [[]]) {
        await expectSamePrediction([...more, test, model], name === 'curve' ? 1e-12 : 0);
      }
    },
  );

  test('rows may have indices that no vector has', async () => {
    await expectSamePrediction([write('1 0:1 1:1 7:0.5\n2\n3 2:2\n'), write(REGRESSOR)], 1e-14);
  });
});

describe.skipIf(!hasLibsvm)('scale', () => {
  // Multiples of 1 / 1024 include exact halves at the sixth digit, and column 4 spans many powers of ten.
  const awkward = write(
    range(1025)
      .map((k) => `${k / 7} 1:${k} 2:5 ${k % 3 ? '3:0' : ''} 4:${1.03 ** k} ${k % 2 ? `6:${-k}` : ''}\n`)
      .join(''),
  );

  test.each(['-l -1', '-l 0', '-l 0 -u 3e7', '-u 5 -y -2 0.5'])('%s prints and saves the same bytes', async (flags) => {
    for (const data of [FILES.curve.train, awkward]) {
      const [ourRanges, theirRanges] = [write(''), write('')];
      const args = (ranges) => [...flags.split(' '), '-s', ranges, data];
      expect(await ours('scale', ...args(ourRanges))).toEqual(libsvm('scale', ...args(theirRanges)));
      expect(read(ourRanges)).toBe(read(theirRanges));
      const restoring = ['-r', theirRanges, FILES.curve.test];
      expect(await ours('scale', ...restoring)).toEqual(libsvm('scale', ...restoring));
    }
  });
});

describe('without LIBSVM', () => {
  const { train, test: testFile } = FILES.two;

  test.each([
    ['train', ['-x', 1, train], 'Unknown option "-x"'],
    ['train', ['-c'], '-c needs a value'],
    ['train', ['-c', 0, train], '-c must be a finite number above 0'],
    ['train', ['-g', 'big', train], '-g must be'],
    ['train', ['-s', 5, train], '-s must be an integer from 0 to 4'],
    ['train', ['-s', 1, '-n', 2, train], '-n must be'],
    ['train', ['-v', 1, train], '-v must be'],
    ['train', ['-w', 2, train], 'must name a class'],
    ['train', ['-s', 2, '-b', 1, train], 'no probabilities'],
    ['train', [train, '-c', 2], 'must be followed by training_set_file'],
    ['predict', [testFile], 'test_file model_file output_file'],
    ['scale', ['-l', 1, train], 'above the lower limit'],
    ['scale', ['-s', 'a', '-r', 'b', train], 'not both'],
  ])('wrong usage %#', (program, args, cause) => expectRejects(ours(program, ...args), 'INVALID_OPTION', cause));

  test('wrong files', async () => {
    await expectRejects(ours('train', train, train), 'FILE_ERROR', 'also an input');
    await expectRejects(ours('train', train, join(folder, 'absent', 'model')), 'FILE_ERROR', 'folder does not exist');
    await expectRejects(ours('train', '-t', 4, train, write('')), 'INVALID_DATA_FILE', '0:N');
    await expectRejects(ours('scale', '-r', write('x\n0 1\n2 0 1\n1 0 1\n'), train), 'INVALID_DATA_FILE', 'line 4');
    const plain = write(REGRESSOR.replace(/probA.*\n/, ''));
    await expectRejects(ours('predict', '-b', 1, train, plain, write('')), 'INVALID_MODEL_FILE', 'no probabilities');
  });

  test.each(['a,b,y\n1,2,0\n', '1,2,0\n3,4,1\n', '1\t2\t0\n'])('the table %j is refused', async (text) => {
    const table = write(text, 'table.csv');
    for (const args of [
      ['train', table, write('')],
      ['predict', table, write(REGRESSOR), write('')],
      ['scale', table],
    ]) {
      await expectRejects(ours(...args), 'INVALID_DATA_FILE', 'but LIBSVM text is expected');
    }
  });

  test('index 0 is scaled and saved like any other', async () => {
    const ranges = write('');
    expect((await ours('scale', '-s', ranges, write('1 0:4\n2 1:2\n'))).stdout).toBe('1 0:1 1:-1 \n2 0:-1 1:1 \n');
    expect((await ours('scale', '-r', ranges, write('1 0:1 1:1\n'))).stdout).toBe('1 0:-0.5 \n');
  });

  test('an output that is a link stays one', async () => {
    const [target, link] = [write(''), join(folder, 'link')];
    symlinkSync(target, link);
    await ours('predict', write('0 1:100\n'), write(REGRESSOR), link);
    expect([lstatSync(link).isSymbolicLink(), read(target)]).toEqual([true, '3\n']);
  });

  test('an output that is a pipe gets the text, and stays a pipe', async () => {
    const pipe = join(folder, 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [text] = await Promise.all([
      readFile(pipe, 'utf8'),
      ours('predict', write('0 1:100\n'), write(REGRESSOR), pipe),
    ]);
    expect([lstatSync(pipe).isFIFO(), text]).toEqual([true, '3\n']);
  });

  test('the command line passes -h and negative values on, and names the model after the data', async () => {
    const run = (...args) => runIn(folder, `libsvm ${args.join(' ')}`);
    const data = 'named.txt';
    write(read(train), data);
    const quiet = await run('train', '-h', '0', '-r', '-1', '-w-1', '2', '-q', data);
    expect(quiet).toEqual({ code: 0, stdout: '', stderr: '' });
    expect(existsSync(join(folder, 'named.txt.model'))).toBe(true);
    expect(await run('train', '-c', '-1', data)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^error: .*-c.*\n$/),
    });
  });
});
