import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readDataset } from '../../../src/io/read-dataset.js';
import { scratchFolder } from './scratch.js';

const { folder, write } = scratchFolder();
const read = (content, options?) => readDataset(write(content), options);

const CLEAN = '1 1:0.5 3:-2\n-1\n1 2:30\n';
const CLEAN_DATASET = {
  X: {
    rows: 3,
    columns: 3,
    data: Float64Array.of(0.5, -2, 30),
    indices: Int32Array.of(0, 2, 1),
    indptr: Int32Array.of(0, 2, 2, 3),
  },
  y: Float64Array.of(1, -1, 1),
  schema: { width: 3, indexBase: 1 },
  droppedRows: [],
  warnings: [],
};

describe('forms of the same file', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  test.each(
    Object.entries({
      clean: CLEAN,
      'gzip, whatever the name': gzipSync(CLEAN),
      'concatenated gzip': Buffer.concat([gzipSync(CLEAN.slice(0, 2)), gzipSync(CLEAN.slice(2))]),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      'no last line end': CLEAN.trimEnd(),
      'tabs and padding': CLEAN.replaceAll(' ', ' \t').replaceAll('\n', ' \n  '),
      'blank lines': `\n${CLEAN.replaceAll('\n', '\n \n')}`,
      comments: `# caf\u00e9 0:1\n${CLEAN.replaceAll('\n', '#9:9\n')}# end`,
      'a comment of many chunks': `#${'x'.repeat(1e6)}\n${CLEAN}`,
      qid: '1 qid:1 1:0.5 3:-2\n-1 qid:1\n1 qid:2 2:30\n',
      'other spellings of numbers': '+1 01:.5 3:-2.\n-1.0\n1e0 2:+3E1\n',
      'unsorted indices': '1 3:-2 1:0.5\n-1\n1 2:30\n',
      'written zeros': '1 1:0.5 2:0 3:-2\n-1 1:-0\n1 2:30 3:0.0\n',
      'UTF-8 mark': `\ufeff${CLEAN}`,
      'UTF-16': utf16(`\ufeff${CLEAN}`),
      'UTF-16, big-endian': utf16(`\ufeff${CLEAN}`).swap16(),
      'UTF-16 without a mark': utf16(CLEAN),
      'gzipped UTF-16': gzipSync(utf16(`\ufeff${CLEAN}`)),
    }),
  )('%s', async (_name, content) => {
    expect(await read(content)).toEqual(CLEAN_DATASET);
  });

  test('a file URL', async () => {
    expect(await readDataset(pathToFileURL(write(CLEAN)))).toEqual(CLEAN_DATASET);
  });
});

describe('layout and precision', () => {
  test('full rows are dense, unless told', async () => {
    expect((await read('1 1:1 2:2\n2 1:3 2:4')).X).toEqual({ rows: 2, columns: 2, data: Float64Array.of(1, 2, 3, 4) });
    expect((await read('1 1:1 2:2\n2 1:3 2:4', { layout: 'sparse' })).X.indptr).toEqual(Int32Array.of(0, 2, 4));
  });

  test('dense and single on request, with labels still double', async () => {
    const { X, y } = await read('0.1 2:0.1\n2', { layout: 'dense', precision: 'single' });
    expect(X).toEqual({ rows: 2, columns: 2, data: Float32Array.of(0, 0.1, 0, 0) });
    expect(y).toEqual(Float64Array.of(0.1, 2));
  });

  test('the highest index costs no memory', async () => {
    const text = '1 2147483647:1\n'.repeat(100_000);
    const { X } = await read(text);
    expect([X.columns, X.indices[0], X.data.length]).toEqual([2147483647, 2147483646, 100_000]);
    await expect(read(text, { layout: 'dense' })).rejects.toMatchObject({ code: 'OUT_OF_MEMORY' });
  });
});

describe('index base and width', () => {
  const dense = async (text, schema?) => [...(await read(text, { schema, layout: 'dense' })).X.data];

  test('index 0 anywhere makes the base 0, even with a zero value', async () => {
    expect(await dense('1 1:5\n1 0:0')).toEqual([0, 5, 0, 0]);
    expect((await read('1 1:5\n1 0:0')).schema).toEqual({ width: 2, indexBase: 0 });
  });

  test('a schema fixes the base and fills the width', async () => {
    expect(await dense('1 1:5', { width: 3, indexBase: 0 })).toEqual([0, 5, 0]);
    expect(await dense('1 1:5', { width: 3, indexBase: 1 })).toEqual([5, 0, 0]);
    expect(await dense('1 0:5', { width: 3 })).toEqual([5, 0, 0]);
    expect(await dense('1', { width: 2 })).toEqual([0, 0]);
  });

  test('columns beyond the schema stay, in a sparse matrix', async () => {
    const schema = { width: 1, indexBase: 1 };
    expect((await read('1 1:1 2:2', { schema })).X).toMatchObject({ columns: 2, indices: Int32Array.of(0, 1) });
    await expect(dense('1 1:1 2:2', schema)).rejects.toMatchObject({ code: 'SHAPE_MISMATCH' });
  });

  test('index 0 against a schema that counts from 1 is an error', async () => {
    await expect(dense('1 1:1\n1 0:1', { width: 2, indexBase: 1 })).rejects.toThrow(/line 2: Index 0/);
  });
});

describe('a file of many batches', () => {
  const [rows, columns] = [150_000, 6];
  // Full rows, then nearly empty ones, and index 0 only on the last line.
  const cell = (row, j) => ((j === 0 ? row === rows - 1 : row < 100_000 || j === row % 9) ? row + j / 8 : 0);
  const values = Float64Array.from({ length: rows * columns }, (_, k) => cell(Math.floor(k / columns), k % columns));
  const line = (row) => [...values.subarray(row * columns, (row + 1) * columns)].map((v, j) => (v ? ` ${j}:${v}` : ''));
  const text = Array.from({ length: rows }, (_, row) => `${row}${line(row).join('')}\n`).join('');
  const paths = { plain: write(text), gzip: write(gzipSync(text, { level: 1 })) };
  const sameBytes = (a, b) => Buffer.from(a.buffer).equals(Buffer.from(b.buffer));

  test.each(Object.entries(paths))('%s is joined in order, in either layout', async (_name, path) => {
    const dense = await readDataset(path, { layout: 'dense' });
    expect(sameBytes(dense.X.data, values)).toBe(true);
    expect(dense.y.every((label, row) => label === row)).toBe(true);

    const { X } = await readDataset(path, { layout: 'sparse' });
    const scattered = new Float64Array(rows * columns);
    for (let row = 0; row < rows; row++) {
      for (let k = X.indptr[row]; k < X.indptr[row + 1]; k++) scattered[row * columns + X.indices[k]] = X.data[k];
    }
    expect(sameBytes(scattered, values)).toBe(true);
  });

  test('progress rises to 1', async () => {
    const calls = [];
    await readDataset(paths.gzip, { onProgress: (progress) => calls.push(progress) });
    const fractions = calls.map(({ fraction }) => fraction);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(calls[0].rows).toBeLessThan(rows);
    expect(calls.at(-1)).toMatchObject({ fraction: 1, rows });
  });

  test.each(Object.entries(paths))('%s stops when aborted midway', async (_name, path) => {
    const controller = new AbortController();
    const onProgress = () => setImmediate(() => controller.abort());
    const reading = readDataset(path, { signal: controller.signal, onProgress });
    await expect(reading).rejects.toMatchObject({ name: 'AbortError', code: 'ABORT_ERR' });
  });

  test('an error thrown by onProgress rejects as it is', async () => {
    const error = new Error('from the listener');
    const onProgress = () => {
      throw error;
    };
    await expect(readDataset(paths.gzip, { onProgress })).rejects.toBe(error);
  });

  test('one line may span many batches', async () => {
    const pairs = Array.from({ length: 400_000 }, (_, j) => `${j + 1}:${j + 1}`);
    const { X } = await read(`1 1:1\n2 ${pairs.join(' ')}\n3 2:1`, { layout: 'sparse' });
    expect([...X.indptr]).toEqual([0, 1, 400_001, 400_002]);
    expect(X.data.subarray(1, -1).every((value, j) => value === j + 1)).toBe(true);
  });
});

describe('errors', () => {
  test.each([
    ['1 2:1 2:3', 'Index 2 occurs twice'],
    ['1 2:0 1:1 2:3', 'Index 2 occurs twice'],
    ['1 4:NaN', 'At index 4, the value "NaN" is not a finite number'],
    ['1 4:-inf', '"-inf" is not a finite number'],
    ['nan 1:1', 'The label "nan" is not a finite number'],
    ['1 1:1e999', 'too large for double precision'],
    ['1e999 1:1', 'too large for double precision'],
    ['1 1:2x', '"2x" is not a number'],
    ['1 1:0x10', '"0x10" is not a number'],
    ['1 1:1.2.3', '"1.2.3" is not a number'],
    ['1 1:0,5', 'Write decimals with a point'],
    ['1 1:\u22122', 'U+2212'],
    ['1 1: 2', 'Index 1 has no value'],
    ['1 1:1 7', 'Found "7" in place of index:value'],
    ['1 -1:2', 'must be an integer from 0'],
    ['1 2147483648:1', 'must be an integer from 0'],
    ['1 qid:x 1:1', 'The qid must be a number'],
    ['spam 1:1', 'The label "spam" is not a number'],
    ['1:1 2:1', 'has no label'],
    ['1,3 1:1', 'Multi-label data is not supported'],
    ['5.1,3.5,setosa', 'looks like a CSV file'],
    ['length;width;kind', 'looks like a CSV file'],
    ['1\t2\t3', 'looks like a CSV file'],
    ['\0\x01\x02', 'binary data'],
  ])('%j names its file, line and cause', async (text, cause) => {
    const path = write(`# comment\r\n\r\n1 1:1\n${text}\n`);
    const error = await readDataset(path).catch((reason) => reason);
    expect(error.code).toBe('INVALID_DATA_FILE');
    expect(error.message).toContain(`${path}, line 4: `);
    expect(error.message).toContain(cause);
  });

  const zipped = gzipSync(CLEAN);
  test.each([
    ['no rows', ''],
    ['no rows', '# only this\n\n'],
    ['no rows', gzipSync('')],
    ['cut short', zipped.subarray(0, 2)],
    ['cut short', zipped.subarray(0, -12)],
    ['cut short', zipped.subarray(0, -1)],
    ['damaged', Buffer.concat([zipped.subarray(0, -8), Buffer.alloc(8, 1)])],
    ['compressed with bzip2', 'BZh91AY&SY'],
    ['too long', '1'.repeat(1e6)],
  ])('whole file %#: %s', async (cause, content) => {
    const expected = { code: 'INVALID_DATA_FILE', message: expect.stringContaining(cause) };
    await expect(read(content)).rejects.toMatchObject(expected);
  });

  test('a value that overflows single precision', async () => {
    await expect(read('1 1:1e39', { precision: 'single' })).rejects.toThrow('too large for single precision');
  });

  test('a missing file and a folder', async () => {
    await expect(readDataset(join(folder, 'absent.svm'))).rejects.toMatchObject({ code: 'FILE_ERROR' });
    await expect(readDataset(folder)).rejects.toMatchObject({ code: 'FILE_ERROR' });
  });

  test.each([{ layout: 'csr' }, { shema: {} }, { schema: { width: -1 } }, { signal: true }])(
    'options %j',
    async (bad) => {
      await expect(read(CLEAN, bad)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
    },
  );

  test('a path that is no path', async () => {
    await expect(readDataset(Buffer.from(CLEAN))).rejects.toMatchObject({ code: 'INVALID_OPTION' });
  });
});
