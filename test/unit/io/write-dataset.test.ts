import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readDataset, writeDataset } from '../../../src/index.js';
import { LAYOUTS, makeData, toRows } from '../../support/data.js';
import { expectRejects } from '../../support/expect.js';
import { scratchFolder } from './scratch.js';

const { folder, write } = scratchFolder();
const ROWS = [
  [0, 0.5, 0],
  [0, 0, 0],
  [0, -2, 0],
];

test.each(Object.entries(LAYOUTS))(
  '%s gives the same text, which shows its width and first index',
  async (_, layout) => {
    const path = write('');
    await writeDataset(path, layout(ROWS), [1, -1, 2.5]);
    expect(readFileSync(path, 'utf8')).toBe('1 2:0.5 3:0\n-1\n2.5 2:-2\n');
    await writeDataset(path, layout(ROWS), [1, -1, 2.5], { schema: { width: 3, indexBase: 0 } });
    expect(readFileSync(path, 'utf8')).toBe('1 0:0 1:0.5 2:0\n-1\n2.5 1:-2\n');
  },
);

test('every double reads back exactly, also through gzip', async () => {
  const { X, y } = makeData('regression', { rows: 3000 });
  X[0] = [Number.MAX_VALUE, Number.MIN_VALUE, -1e21, 1e-7, 0.1 + 0.2];
  const [plain, packed] = [join(folder, 'exact.svm'), join(folder, 'exact.svm.gz')];
  for (const path of [plain, packed]) await writeDataset(path, X, y);
  expect(gunzipSync(readFileSync(packed)).equals(readFileSync(plain))).toBe(true);
  const again = await readDataset(packed);
  expect([toRows(again.X), [...again.y]]).toEqual([X, y]);
});

test('bad input is refused, and the old file stays', async () => {
  const path = write('old');
  await expectRejects(writeDataset(path, [[Number.NaN]], [1]), 'INVALID_MATRIX', 'row 0');
  await expectRejects(writeDataset(path, [], []), 'INVALID_MATRIX', 'no rows');
  await expectRejects(writeDataset(path, [[1]], ['a']), 'INVALID_TARGET');
  await expectRejects(writeDataset(path, [[1]], [1, 2]), 'SHAPE_MISMATCH');
  await expectRejects(writeDataset(join(folder, 'table.csv'), [[1]], [1]), 'INVALID_OPTION', 'LIBSVM text');
  await expectRejects(writeDataset(join(folder, 'absent', 'a.svm.gz'), [[1]], [1]), 'FILE_ERROR');
  expect(readFileSync(path, 'utf8')).toBe('old');
});

test.each(['aborted.svm', 'aborted.svm.gz'])('an abort while %s is being written leaves the old file', async (name) => {
  const path = write('old', name);
  const unfinished = () => readdirSync(folder).filter((file) => file.endsWith('.tmp'));
  const controller = new AbortController();
  const { X, y } = makeData('regression', { rows: 20_000 });
  const writing = expectRejects(writeDataset(path, X, y, { signal: controller.signal }), 'ABORT_ERR');
  while (unfinished().length === 0) await new Promise(setImmediate);
  controller.abort();
  await writing;
  expect([readFileSync(path, 'utf8'), unfinished()]).toEqual(['old', []]);
});
