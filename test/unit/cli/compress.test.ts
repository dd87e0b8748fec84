import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { compress, loadModel, SVC } from '../../../src/index.js';
import { makeData } from '../../support/data.js';
import { scratchFolder } from '../io/scratch.js';
import { runIn } from './run.js';

const { folder } = scratchFolder();
const { X, y } = makeData('classification');
const model = new SVC().fitSync(X, y);
const run = (line) => runIn(folder, `compress ${line}`);

beforeAll(() => model.save(join(folder, 'model.wm')));

test('compress saves what the library makes, and prints its path', async () => {
  const { code, stdout, stderr } = await run('model.wm -o small.wm --max-vectors 5 --path');
  const expected = await compress(model, { maxVectors: 5 });
  expect(code, stderr).toBe(0);
  expect(stderr).toContain(`Saved 5 of ${model.vectorCount} support vectors to small.wm.`);
  expect(stdout).toBe(expected.path.map(({ vectors, error }) => `${vectors}\t${error}\n`).join(''));
  expect((await loadModel(join(folder, 'small.wm'))).coefficients).toEqual(expected.coefficients);
});

test.each([
  ['model.wm -o small.wm', 2, '--max-vectors'],
  ['model.wm -o small.wm --max-vectors 0', 2, '--max-vectors must be'],
  ['model.wm -o model.wm --max-vectors 5', 1, 'it is also an input'],
])('compress %s fails', async (line, code, mention) => {
  expect(await run(line)).toMatchObject({ code, stderr: expect.stringContaining(mention) });
});
