import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { readDataset, SVC, streamDataset } from '../../../src/index.js';
import { scratchFolder } from './scratch.js';
import { failure, read, rowsOf, valuesOf } from './table/support.js';

const { write } = scratchFolder();
const table = (header: string, rows: number, line: (row: number) => string) =>
  `${[header, ...Array.from({ length: rows }, (_, row) => line(row))].join('\n')}\n`;
const saying = (...parts: string[]) => parts.map((part) => expect.stringContaining(part));

describe('gzip', () => {
  const [first, second] = [gzipSync('1 1:1\n2 1:2\n'), gzipSync('3 1:3\n')];

  test.each([1, 7, first.length, Infinity])('members are all read past padding, in pieces of %d', async (size) => {
    const padded = Buffer.concat([first, Buffer.alloc(9), second, second, Buffer.alloc(1), first, Buffer.alloc(20)]);
    expect((await valuesOf(padded, {}, size)).y).toEqual([1, 2, 3, 3, 1, 2]);
  });

  test('a member that fills many buffers may be followed by padding', async () => {
    const long = gzipSync('1 1:1\n'.repeat(200_000));
    expect((await read(Buffer.concat([long, Buffer.alloc(3), second]))).X.rows).toBe(200_001);
  });

  test.each([0, 4])('other bytes after %d zeros are refused', async (zeros) => {
    const { message } = await failure(Buffer.concat([first, Buffer.alloc(zeros), Buffer.from('3 1:3\n')]));
    expect(message).toContain('other bytes follow its end');
  });
});

describe('stray quotes', () => {
  const lines = ['size,note,kind', '1,"tall,a', '2,plain,b', '3,wide 5",a', '4,plain,b', ''].join('\n');
  const notes = ['"tall', 'plain', 'wide 5"'];

  test('in TSV lose no row, however far down', async () => {
    const text = lines.replace('\n', `\n${'0,plain,b\n'.repeat(20_000)}`).replaceAll(',', '\t');
    const { X, schema, warnings } = await read(text);
    expect([X.rows, schema.columns[1].categories]).toEqual([20_004, notes]);
    expect(warnings).toEqual(saying('A quote in line 20002 pairs with one in line 20004'));
  });

  test('in CSV are warned of, and either answer settles it', async () => {
    expect((await read(lines)).warnings).toEqual(saying('option quotes: false'));
    const [asText, asQuoting] = [await read(lines, { quotes: false }), await read(lines, { quotes: true })];
    expect([asText.X.rows, asText.schema.columns[1].categories, asText.warnings]).toEqual([4, notes, []]);
    expect([asQuoting.X.rows, asQuoting.warnings]).toEqual([2, []]);
  });

  test('are not seen in a cell of several lines', async () => {
    expect((await read('size,note,kind\n1,"one, two\nthree",a\n2,plain,b\n')).warnings).toEqual([]);
  });

  test.each(['1\t"tall\ta', '1\t"tall" man\ta', '1\t"tall\ta\n2\tplain\tb"'])('%j has a cure', async (rows) => {
    const text = `size\tnote\tkind\n${rows}\n7\tplain\tb\n8\tplain\tb\n`;
    expect((await failure(text)).message).toContain('option quotes: false');
    expect((await read(text, { quotes: false })).X.rows).toBe(rows.split('\n').length + 2);
  });
});

describe('bytes that are not in the encoding', () => {
  const latin = Buffer.from('size,kind\n1,caf\xe9\n2,caf\xe8\n', 'latin1');

  test.each([
    ['named', latin, { encoding: 'utf-8' }, 'correct option encoding'],
    ['named, of two bytes', latin, { encoding: 'shift_jis' }, 'correct option encoding'],
    ['marked', Buffer.concat([Buffer.from('\ufeff'), latin]), {}, 'save the file again'],
  ])('%s keep labels apart', async (_name, bytes, options, cure) => {
    expect(await read(bytes, options)).toMatchObject({ y: ['café', 'cafè'], warnings: saying(cure) });
  });

  test('UTF-8 under the name of a code page is warned of', async () => {
    const { warnings } = await read('size,kind\n1,café\n2,tea\n', { encoding: 'windows-1252' });
    expect(warnings).toEqual(saying('If it holds "café", leave option encoding out'));
  });

  test('broken UTF-16 is refused', async () => {
    const bytes = Buffer.from('\ufeffsize,kind\n1,\ud800\n2,\ud801\n', 'utf16le');
    expect((await failure(bytes)).message).toContain('UTF-16');
  });
});

describe('labels that are codes', () => {
  const labelled = (labels: string[]) => table('size,code', labels.length, (row) => `${row % 3},${labels[row]}`);

  test('stay numbers where they seldom recur, as amounts do', async () => {
    const targets = ['05', '005', ...Array.from({ length: 40 }, (_, k) => String(100 + k))];
    const { y } = await read(labelled(targets));
    expect(y).toEqual(Float64Array.from(targets, Number));
  });

  test.each([[['01', '001', '02']], [['900000000000000001', '900000000000000002']]])('%j stay text', async (labels) => {
    expect(await read(labelled(labels))).toMatchObject({ y: labels, warnings: saying('read as text') });
  });

  test.each([
    ['1', '1.0', '"1" and "1.0" are both read as the number 1'],
    ['1', '01', '"1" and "01"'],
    ['900000000000000001', '900000000000000002', 'as one class'],
    ['1', '007', '"007" is read as the number 7'],
    ['1', '900000000000000001', 'is read as the number 900000000000000000'],
  ])('%s and, far down, %s are warned of by every reader', async (usual, odd, finding) => {
    const labels = [...Array(15_000).fill(usual), odd, usual];
    const paths = [write(labelled(labels), 'codes.csv'), write(labels.map((label) => `${label} 1:1\n`).join(''))];
    for (const reader of [readDataset, streamDataset]) {
      for (const path of paths) expect((await reader(path)).warnings).toEqual(saying(finding));
    }
    expect(await readDataset(paths[0], { categorical: ['code'] })).toMatchObject({ y: labels, warnings: [] });
    expect((await readDataset(paths[0], { numeric: ['code'] })).warnings).toEqual([]);
  });

  test('amounts keep their values and stay quiet, also where the first fraction comes late', async () => {
    const targets = Array.from({ length: 30_000 }, (_, row) => (row < 20_000 ? row % 7 : row / 4));
    const { y, warnings } = await read(labelled(['5.0', ...targets.map(String)]));
    expect([[...y], warnings]).toEqual([[5, ...targets], []]);
  });
});

test.each([
  ['mean', 'filled in'],
  ['drop', 'dropped'],
])('missing: %s names every column that loses real values', async (missing, fate) => {
  const text = table('rent,children,dose,kind', 24, (row) =>
    [
      row === 0 ? '' : 100 + (row % 5),
      ['0', '1', '2', '3+'][row % 4],
      { 5: '<5', 6: 'Inf' }[row] ?? row % 3,
      'ab'[row % 2],
    ].join(),
  );
  expect((await read(text, { missing })).warnings).toEqual(
    saying(
      '1 in column 1 ("rent"), 6 in column 2 ("children"), 2 in column 3 ("dose")',
      `("children"), 6 values that are no numbers, such as "3+", were ${fate}`,
      '("dose"), 2 values that are no numbers, such as "<5", "Inf",',
    ),
  );
  const { schema } = await read(text, { missing, categorical: ['children'] });
  expect(schema.columns[1].categories).toEqual(['0', '1', '2', '3+']);
});

test('an index base that the model has lost is warned of, and each cure places the columns', async () => {
  const train = await read('1 0:1 1:3\n-1 0:3 2:3\n');
  const { schema } = await new SVC().fit(train.X, train.y);
  const path = write('1 1:3\n');
  for (const reader of [readDataset, streamDataset]) {
    expect((await reader(path, { schema })).warnings).toEqual(saying('add 0:0 to a line'));
  }
  const kept = (await new SVC().fit(train.X, train.y, { schema: train.schema })).schema;
  for (const [text, given, row] of [
    ['1 1:3', kept, [0, 3, 0]],
    ['1 1:3 0:0', schema, [0, 3, 0]],
    ['1 1:3 3:0', schema, [3, 0, 0]],
  ]) {
    const { X, warnings } = await read(text, { schema: given });
    expect([rowsOf(X), warnings]).toEqual([[row], []]);
  }
});
