import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { SVC } from '../../../src/index.js';
import { scratchFolder } from '../io/scratch.js';
import { failure, read } from '../io/table/support.js';
import { runIn } from './run.js';

const { folder, write } = scratchFolder();
const cli = (line: string) => runIn(folder, line);
const LIBSVM_MODEL =
  'svm_type c_svc\nkernel_type linear\nnr_class 2\ntotal_sv 2\nrho 0\nlabel 1 -1\nnr_sv 1 1\nSV\n0.5 1:1\n-0.5 1:-1\n';
write('1 1:2\n-1 1:-2\n', 'two.svm');

test.each([
  ['xlsx', `PK\x03\x04${'\0'.repeat(26)}[Content_Types].xml`],
  ['xls', '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1'],
  ['tar', `${'a.csv'.padEnd(257, '\0')}ustar\0`],
  ['Parquet', 'PAR1\x15\x04'],
  ['Arrow', 'ARROW1\0\0'],
  ['npy', "\x93NUMPY\x01\0v\0{'descr': '<f8', 'shape': (2, 2), }"],
  ['HDF5', '\x89HDF\r\n\x1a\n'],
  ['MATLAB', 'MATLAB 5.0 MAT-file, Platform: GLNXA64'],
  ['SQLite', 'SQLite format 3\0'],
  ['pickle', '\x80\x04\x95'],
  ['RData', 'RDX3\nX\n\0\0\0\x03'],
  ['JSON', '[\n  {"a": 1, "y": 0},\n  {"a": 2, "y": 1}\n]'],
  ['JSON', '[[1,2],[3,4]]'],
  ['JSON Lines', '{"a": 1, "y": 0}\n{"a": 2, "y": 1}\n'],
  ['HTML', '\n<!DOCTYPE html>\n<html lang="en">'],
  ['Git LFS', 'version https://git-lfs.github.com/spec/v1\n'],
  ['LIBSVM model', LIBSVM_MODEL],
  ['widemargin model', Buffer.from(new SVC().fitSync([[0], [1]], [0, 1]).serialize()).toString('latin1')],
])('%s is named, also inside gzip', async (name, content) => {
  const bytes = Buffer.from(content, 'latin1');
  const named = { code: 'INVALID_DATA_FILE', message: expect.stringMatching(`The file is [^.]*${name}.*\\. [A-Z]`) };
  expect([await failure(bytes), await failure(gzipSync(bytes))]).toMatchObject([named, named]);
});

test.each(['PAR1,PAR2', '[size],[kind]', '{size},kind', '<5,kind'])(
  'the header %s is no other format',
  async (header) => {
    expect((await read(`${header}\n1,0\n2,1\n`)).X.rows).toBe(2);
  },
);

test.each([
  ['size\tnote\tkind\n1\t"tall\ta\n2\tplain\tb\n', '--no-quotes'],
  ['"fish size"\tage\tkind\n1\t2\ta\n3\t\t4\tb\n5\t6\ta\n', '--delimiter whitespace'],
  ['@relation r\n@attribute a real\n@attribute y {p,q}\n@data\n1,p\n?,q\n3,q\n', '--missing mean'],
  ['size,version\n1,1.1\n2,1.10\n', '--categorical', 'version'],
])('a refusal of %j names the flag %s, which cures it', async (text, flag, value = '') => {
  write(text, 'table');
  expect(await cli('train table -o model.wm')).toMatchObject({ code: 1, stderr: expect.stringContaining(flag) });
  expect((await cli(`train table -o model.wm ${flag} ${value}`)).code).toBe(0);
});

test('a LIBSVM model is pointed to the command that takes it', async () => {
  write(LIBSVM_MODEL, 'old.model');
  expect((await cli('predict old.model two.svm')).stderr).toContain('widemargin libsvm predict');
  expect((await cli('libsvm predict two.svm old.model out')).stdout).toContain('100%');
});

test('a LIBSVM model with unsorted indices is cured by training again', async () => {
  write(LIBSVM_MODEL.replace('0.5 1:1', '0.5 2:1 1:1'), 'unsorted.model');
  expect((await cli('libsvm predict two.svm unsorted.model out')).stderr).toContain('widemargin libsvm train');
  write('1 2:1 1:1\n-1 1:-1\n', 'unsorted.svm');
  await cli('libsvm train unsorted.svm unsorted.model');
  expect((await cli('libsvm predict two.svm unsorted.model out')).stdout).toContain('100%');
});

test('one-class probabilities are said to be unsupported', async () => {
  await cli('libsvm train -s 2 two.svm novel.model');
  expect((await cli('libsvm predict -b 1 two.svm novel.model out')).stderr).toContain('not supported. Predict without');
  expect((await cli('libsvm predict two.svm novel.model out')).code).toBe(0);
  expect(readFileSync(join(folder, 'out'), 'utf8')).toMatch(/^(-?1\n){2}$/);
});

test("LIBSVM's commands warn of labels that merge", async () => {
  write('01 1:1\n001 1:2\n2 1:3\n', 'codes.svm');
  for (const line of ['libsvm train codes.svm codes.model', 'libsvm scale codes.svm']) {
    expect((await cli(line)).stderr).toContain('"01" and "001"');
  }
});

test('terminal escapes in labels, names and cells stay text', async () => {
  const labels = ['\x1b]0;title\x07', '\x9b2J\x7f'];
  const rows = Array.from({ length: 10 }, (_, row) => `${row % 2},c\x9b${row % 3},${labels[row % 2]}`);
  write(['size,\x1b[31mnote,kind\x9b', ...rows].join('\n'), 'escapes.csv');
  for (const line of [
    'train escapes.csv -o escapes.wm --json',
    'train escapes.csv -o escapes.wm --numeric 2',
    'train escapes.csv -o escapes.wm --\x1b[2J',
    'cv escapes.csv --folds 2',
    'info escapes.wm',
    'predict escapes.wm escapes.csv',
    'predict escapes.wm escapes.csv --csv',
  ]) {
    const { stdout, stderr } = await cli(line);
    expect(stdout + stderr).toMatch(/^[\P{Cc}\t\n]+$/u);
  }
  const { stdout } = await cli('predict escapes.wm escapes.csv --json');
  expect(JSON.parse(stdout).classes).toEqual(labels);
});
