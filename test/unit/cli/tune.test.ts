import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { renderPage } from '../../../src/cli/report/page.js';
import {
  confusionMatrix,
  crossValidate,
  loadModel,
  readDataset,
  rocAucScore,
  SVC,
  search,
} from '../../../src/index.js';
import { range } from '../../support/data.js';
import { scratchFolder, twoClassText } from '../io/scratch.js';
import { runIn } from './run.js';

const { folder, write } = scratchFolder();
const data = await readDataset(write(twoClassText(80), 'train.svm'));
const { X, y } = data;
const run = (line) => runIn(folder, line);
const read = (name) => readFileSync(join(folder, name), 'utf8');

async function succeed(line) {
  const result = await run(line);
  expect(result.code, result.stderr).toBe(0);
  return result;
}

describe('cv', () => {
  test('prints the scores of the library, and draws its predictions', async () => {
    const { stdout } = await succeed('cv train.svm --C 10 --folds 4 --seed 2 --report cv.html');
    const { score, scores, predictions, decisionValues, folds } = await crossValidate(new SVC({ C: 10 }), X, y, {
      folds: 4,
      seed: 2,
    });
    const lines = [...scores.entries(), ['mean', score]].map(([name, value]) => [String(name), value.toFixed(4)]);
    expect(stdout.split('\n', 6).map((line) => line.split(/ +/))).toEqual([['fold', 'accuracy'], ...lines]);
    const page = read('cv.html');
    const counts = Array.from(page.matchAll(/<td style=[^>]*>(\d+)/g), ([, count]) => Number(count));
    expect(counts).toEqual(confusionMatrix(y, predictions).matrix.flat());
    const ranks = decisionValues.map((value, row) => {
      const own = decisionValues.filter((_, other) => folds[other] === folds[row]);
      return (own.filter((other) => other < value).length + 0.5) / own.length;
    });
    expect(page).toContain(`area ${rocAucScore(y, ranks).toFixed(4)}`);
  });

  test('reads groups, and prints JSON', async () => {
    const groups = range(80).map((row) => `site ${row % 3}`);
    write(`${groups.join('\r\n')}\r\n`, 'groups.txt');
    const { stdout } = await succeed('cv train.svm --groups groups.txt --folds leave-one-out --scoring f1 --json');
    const { score, scores } = await crossValidate(new SVC(), X, y, { groups, folds: 'leave-one-out', scoring: 'f1' });
    expect(JSON.parse(stdout)).toMatchObject({ scoring: 'f1', score, scores, converged: true });
  });

  test('plots each quantile of each row', async () => {
    await succeed('cv train.svm --model quantile-svr --quantiles 0.2,0.8 --report levels.html');
    expect(read('levels.html').match(/<circle /g)).toHaveLength(160);
  });
});

describe('tune', () => {
  test('searches lists and ranges as the library does, saves the model and draws the map', async () => {
    const flags = '--C 0.1,10 --gamma 0.01:1:3 --class-weight -1=2,1=1 -o best.wm --report tune.html --json';
    const printed = JSON.parse((await succeed(`tune train.svm ${flags}`)).stdout);
    const space = { C: [0.1, 10], gamma: [0.01, 0.1, 1] };
    const { best, trials } = await search(new SVC({ classWeight: { '-1': 2 } }), X, y, { space });
    expect(printed).toMatchObject({ best, trials, stopReason: 'completed' });
    expect((await loadModel(join(folder, 'best.wm'))).options).toMatchObject(best.options);
    const page = read('tune.html');
    for (const { options, score } of trials) {
      expect(page).toContain(`<title>C = ${options.C}, gamma = ${options.gamma}: ${score.toFixed(4)}</title>`);
    }
    expect(page).not.toMatch(/<script|<link|src=|href=|url\(/);
  });

  test('keeps a given option out of the default space, and warns of failed trials', async () => {
    const { stdout, stderr } = await succeed('tune train.svm --C 3');
    expect(stdout).toMatch(/^rank +gamma +accuracy +deviation +converged\n1 /);
    expect(stderr).toMatch(/Ran 8 trials .*\nBest accuracy: 0\.\d{4}, with --gamma [\d.]+\n$/);
    const failing = await succeed('tune train.svm --model nu-svc --nu 0.3,0.99 --class-weight 1=3');
    expect(failing.stderr).toMatch(/warning: 1 trial failed. At nu = 0.99: .*infeasible/);
  });
});

test.each([
  ['cv train.svm --folds 50', 1, /Class -1 has 40 rows, fewer than the 50 folds.*--stratify false/],
  ['cv missing.svm --scoring r2', 2, /--scoring must be one of 'accuracy'/],
  ['tune missing.svm --C 10:1', 2, /The max of --C must be above its min/],
  ['tune missing.svm --nu 0.1,0.2', 2, /--nu does not apply to SVC/],
  ['tune train.svm --report train.svm', 1, /--report.*it is also an input/],
  ['tune train.svm -o same --report ./same', 2, /--report and --output name the same file/],
])('%s fails', async (line, code, message) => {
  expect(await run(line)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(existsSync(join(folder, 'same'))).toBe(false);
});

test('labels and names stay text in the report', async () => {
  const labels = ['<b>bold</b>', 'a & "b"'];
  const named = Array.from(y, (label) => labels[Number(label > 0)]);
  const estimator = new SVC();
  const validation = await crossValidate(estimator, X, named);
  const findings = {
    dataPath: '<i>.svm',
    data: { ...data, y: named },
    estimator,
    given: {},
    scoring: 'accuracy',
    validation,
  };
  const page = renderPage(findings);
  expect(page).not.toMatch(/<b>|<i>\.svm|& "/);
  const decoded = page.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
  for (const label of labels) expect(decoded).toContain(`<th scope="row">${label}</th>`);
  expect(decoded).toContain('on <i>.svm</h1>');
});
