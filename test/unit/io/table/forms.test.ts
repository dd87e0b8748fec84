/** The same table, as different programs and people save it. */
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readDataset } from '../../../../src/io/read-dataset.js';
import { scratchFolder } from '../scratch.js';
import { failure, read, rowsOf, valuesOf } from './support.js';

const { write } = scratchFolder();

const HEADER = ['size', 'city', 'price €', 'sold'];
const ROWS = [
  ['1.5', 'Zürich', '1200', 'yes'],
  ['-0.25', 'Bern', '0', 'no'],
  ['3', 'Zürich', '35.5', 'no'],
];
const X = [
  [1.5, 0, 1, 1200],
  [-0.25, 1, 0, 0],
  [3, 0, 1, 35.5],
];
const y = ['yes', 'no', 'no'];

const utf16 = (text) => Buffer.from(text, 'utf16le');
const windows1252 = (text) => Buffer.from(text.replace('€', '\x80'), 'latin1');
const commas = (cell) => cell.replace('.', ',');
const quoted = (cell) => `"${cell}"`;

// The first thousand rows are read by other code than the rest.
describe.each([1, 1500])('with the rows %i times', (times) => {
  const repeated = (list) => Array.from({ length: times }, () => list).flat();
  const join = (rows, delimiter, cell) => rows.map((row) => `${row.map(cell).join(delimiter)}\n`).join('');
  const table = (delimiter = ',', cell = String) => join([HEADER, ...repeated(ROWS)], delimiter, cell);
  const long = (cell) => (/\d/.test(cell) ? Number(cell).toExponential(18) : cell);
  const clean = table();
  const expected = { X: repeated(X), y: repeated(y) };

  test.each(
    Object.entries({
      clean,
      gzip: gzipSync(clean),
      tabs: table('\t'),
      bars: table('|'),
      semicolons: table(';'),
      'semicolons and decimal commas': table(';', commas),
      'tabs and decimal commas': table('\t', commas),
      'quoted decimal commas': table(',', (cell) => quoted(commas(cell))),
      'long numbers': table(',', long),
      'long numbers with decimal commas': table(';', (cell) => commas(long(cell))),
      'grouped thousands': clean.replaceAll('1200', '"1,200.00"'),
      'thousands grouped by points': table(';', commas).replaceAll('1200', '1.200,00'),
      'thousands grouped by spaces': clean.replaceAll('1200', '1\u202f200'),
      'a typographic minus': clean.replaceAll('-', '\u2212'),
      quotes: table(',', quoted),
      spaces: table(',', (cell) => `  ${cell} `),
      'spaces around quotes': table(',', (cell) => ` "${cell}" `),
      'no-break spaces': table(',', (cell) => `${cell}\u00a0`),
      CRLF: clean.replaceAll('\n', '\r\n'),
      CR: clean.replaceAll('\n', '\r'),
      'no last line end': clean.trimEnd(),
      'a DOS end mark': `${clean}\x1a`,
      'blank rows': `\n${clean.replaceAll('\n', '\n,,,\n \n')}`,
      'empty columns at both edges': clean.replace(/.+/g, ',$&,,'),
      'a delimiter after each row but the header': clean.replace(/(yes|no)$/gm, '$1,'),
      'a title': `Sales\n\n${clean}`,
      'a padded title': `Sales,,,\n${clean}`,
      'notes with commas': `Sales\nExported on May 3, 2024\n${clean}`,
      'a sep= line': `sep=;\r\n${table(';', commas)}`,
      'a sep= line with a rare delimiter': `sep=~\n${table('~')}`,
      'UTF-8 mark': `\ufeff${table(',', quoted)}`,
      'UTF-16': utf16(`\ufeff${table('\t')}`),
      'UTF-16, big-endian': utf16(`\ufeff${clean}`).swap16(),
      'windows-1252': windows1252(clean),
      'decomposed accents': clean.normalize('NFD'),
    }),
  )('%s', async (_name, content) => {
    const data = await read(content, {}, times === 1 ? 1 : 5000);
    expect(JSON.stringify({ X: rowsOf(data.X), y: data.y })).toBe(JSON.stringify(expected));
    expect(data.schema).toEqual({
      width: 4,
      columns: [
        { name: 'size', role: 'feature' },
        { name: 'city', role: 'feature', categories: ['Bern', 'Zürich'] },
        { name: 'price €', role: 'feature' },
        { name: 'sold', role: 'target', categories: ['no', 'yes'] },
      ],
    });
  });

  test.each([
    [',', String],
    [';', commas],
  ])('no header, with %s', async (delimiter, cell) => {
    expect(await valuesOf(join(repeated(ROWS), delimiter, cell))).toEqual(expected);
  });
});

test('any cells come back as they were written', async () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab é,;\t"\n'), maxLength: 5 }).map((inner) => `k${inner}k`);
  const row = fc.tuple(fc.double({ noNaN: true, noDefaultInfinity: true }), word, fc.integer());
  const property = fc.asyncProperty(
    fc.array(row, { minLength: 5, maxLength: 40 }),
    fc.constantFrom(',', ';', '\t'),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 500, max: 70_000 }),
    async (some, delimiter, lineEnd, pieceSize) => {
      const rows = Array.from({ length: 4000 }, (_, k) => some[k % some.length]);
      const cell = (value) => (/[,;\t"\n]/.test(value) ? quoted(value.replaceAll('"', '""')) : value);
      const text = [['a', 'b', 'c'], ...rows].map((cells) => cells.map(cell).join(delimiter) + lineEnd).join('');
      const { X, y, schema } = await read(text, { decimal: '.' }, pieceSize);
      const found = rowsOf(X).map(([a, ...hot], k) => [a, schema.columns[1].categories[hot.indexOf(1)], y[k]]);
      expect(JSON.stringify(found)).toBe(JSON.stringify(rows));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

describe('what a file cannot tell', () => {
  const first = async (text, options?) => (await valuesOf(text, options)).X.map(([value]) => value);

  test.each([
    ['a,y\n"1,234",0\n7,1\n', [1234, 7], [1.234, 7]],
    ['a;y\n1,234;0\n7;1\n', [1234, 7], [1.234, 7]],
    ['a;y\n1.234;0\n7;1\n', [1.234, 7], [1234, 7]],
  ])('%j needs the decimal mark, even if rows may be dropped', async (text, withPoint, withComma) => {
    const { message } = await failure(text, { missing: 'drop' });
    expect(message).toMatch(/line 2, column 1 \("a"\): "1.234" is ambiguous. Set option decimal/);
    expect(await first(text, { decimal: '.' })).toEqual(withPoint);
    expect(await first(text, { decimal: ',' })).toEqual(withComma);
  });

  test('other cells can settle it', async () => {
    expect(await first('a;y\n1,234;0\n0,5;1\n')).toEqual([1.234, 0.5]);
    expect(await first('a,y\n"1,234",0\n"1,000,000",1\n')).toEqual([1234, 1e6]);
    expect(await first('a,y\n1.234,0\n')).toEqual([1.234]);
    expect((await first(`a;y\n${'1;0\n'.repeat(20_000)}2,5;1\n1,234;0\n`)).slice(-2)).toEqual([2.5, 1.234]);
  });

  test('numbers as names', async () => {
    for (const text of ['400,410,y\n1,2,3\n', '0,1,2\n5,6,7\n']) {
      expect((await failure(text)).message).toContain('Set option header: true or option header: false');
      expect((await read(text, { header: true })).X.rows).toBe(1);
    }
    expect((await read('400,410,y\n1,2,3\n', { target: 'y' })).X.rows).toBe(1);
    expect((await read('age,2020,y\n1,2,3\n')).X.rows).toBe(1);
    expect((await read('0,1,2\n5,6,7\n', { header: false })).X.rows).toBe(2);
  });

  test.each([
    `unknown,red,a\n1,blue,b\n2,red,a\n3,red,a\n`,
    `colour,size,kind\n${'red,size,a\nblue,big,b\n'.repeat(10)}`,
  ])('a first row that is partly like the others %#', async (text) => {
    expect((await failure(text)).message).toContain('Set option header: true or option header: false');
  });

  test('a title with as many commas as the header', async () => {
    const text = 'Sales, north, final\na,b,y\n1,2,0\n3,4,1\n';
    expect((await failure(text)).message).toContain('line 2: The row reads like a second header. If line 1 is a title');
    const { schema } = await read(text, { skipLines: 1 });
    expect(await valuesOf(text, { schema })).toEqual(await valuesOf(text, { skipLines: 1 }));
  });

  test('a code page is guessed aloud, and can be given', async () => {
    const bytes = Buffer.from('city,y\n\xa3\xf3d\x9f,1\n', 'latin1');
    expect((await read(bytes)).warnings).toEqual([expect.stringContaining('set option encoding')]);
    const given = await read(bytes, { encoding: 'windows-1250' });
    expect([given.schema.columns[0].categories, given.warnings]).toEqual([['Łódź'], []]);
    const marked = await read('\ufeffcity,y\nŁódź,1\n', { encoding: 'windows-1250' });
    expect(marked.schema).toEqual(given.schema);
  });

  test('a preamble as wide as the table, and a delimiter that is never detected', async () => {
    expect(await valuesOf('a b\nc d\nx y\n1 2\n', { skipLines: 2, delimiter: ' ' })).toEqual({ X: [[1]], y: [2] });
  });

  test('a short first row is no title', async () => {
    expect((await failure('1,2\n1,2,3\n4,5,6\n')).message).toContain('line 1: The row has 2 cells');
    expect((await failure('1,,\n1,2,3\n4,5,6\n')).message).toContain('line 1, column 2: The cell is empty');
  });
});

test('a cell of nearly a million quotes, after a space', async () => {
  const text = `a,note,y\n1, "${'""'.repeat(490_000)}",2\n`;
  expect(await valuesOf(text, { ignore: ['note'] })).toEqual({ X: [[1]], y: [2] });
});

test('the content tells the format, whatever the name', async () => {
  expect((await readDataset(write('1\t2:3\n', 'pairs.csv'))).schema).toEqual({ width: 2, indexBase: 1 });
  expect((await readDataset(write('1\t2\n', 'cells.svm'))).schema.columns).toHaveLength(2);
  expect((await read('1\t12:30\n', { format: 'tsv' })).schema.columns[1].categories).toEqual(['12:30']);
  for (const row of ['1\t12:30\t5\n', '01.02.2024 12:30;4;5\n', '20240201 12:30:00,4,5\n']) {
    expect((await read(row.repeat(2))).y).toEqual(Float64Array.of(5, 5));
  }
  expect((await failure('spam\t1:2\nham\t1:3\n')).message).toContain('The label "spam" is not a number');
  expect((await failure('1:2\t2:3\n1:3\t2:4\n')).message).toContain('has no label');
  expect((await failure('1 1:0,5 2:1,5\n')).message).toContain('Write decimals with a point');
  expect((await valuesOf('1 2 3\n4 5 6\n')).y).toEqual([3, 6]);
  expect((await failure('a,b\n1,2\n', { format: 'libsvm' })).message).toContain('looks like a CSV file');
  expect((await failure('1 1:2\n', { target: 'y' })).message).toContain('Option target is for tables');
});
