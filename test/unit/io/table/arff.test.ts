import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { streamDataset } from '../../../../src/index.js';
import { scratchFolder } from '../scratch.js';
import { failure, read, rowsOf, valuesOf } from './support.js';

const { write } = scratchFolder();
const HEADER = `% Tools, and whether they're sold
@RELATION 'some tools'

@attribute 'blade size' REAL % in inches
@Attribute\tgrip\t{ soft, 'it\\'s 5%, "hard"', voilà }
@attribute sold {0,NA}
@data
`;
const DENSE = `${HEADER}1.5, soft, 0\n% a note\n0,'it\\'s 5%, "hard"',NA % another\n\n-2\tvoilà\t"NA"\n`;
const SPARSE = `${HEADER}{0 1.5}\n{1 'it\\'s 5%, "hard"', 2 NA}\n{ 2 NA, 0 -2, 1 voilà }`;
const EXPECTED = {
  X: [
    [1.5, 0, 1, 0],
    [0, 1, 0, 0],
    [-2, 0, 0, 1],
  ],
  y: ['0', 'NA', 'NA'],
};

test.each([
  ['dense', DENSE],
  ['sparse', SPARSE],
  ['CRLF', DENSE.replaceAll('\n', '\r\n')],
  ['gzipped', gzipSync(SPARSE)],
  ['after long comments', '% a note\n'.repeat(9000) + DENSE],
])('%s ARFF gives its rows', async (_name, content) => {
  const { X, y, schema, warnings } = await read(content, {}, content.length < 1000 ? 3 : Infinity);
  expect({ X: rowsOf(X), y, warnings }).toEqual({ ...EXPECTED, warnings: [] });
  expect(schema.columns.slice(0, 2)).toMatchObject([
    { name: 'blade size' },
    { name: 'grip', categories: ['it\'s 5%, "hard"', 'soft', 'voilà'] },
  ]);
});

test('it streams, and shares a schema with CSV', async () => {
  const { batches, schema } = await streamDataset(write(DENSE));
  const seen = [];
  for await (const { X, y } of batches()) seen.push({ X: rowsOf(X), y });
  expect(seen).toEqual([EXPECTED]);
  expect(await valuesOf(SPARSE, { schema })).toEqual(EXPECTED);
  expect((await valuesOf('grip,blade size\nsoft,7\n', { schema })).X).toEqual([[7, 0, 1, 0]]);
});

test('a question mark is missing', async () => {
  const text = `${HEADER}1,soft,0\n?,soft,NA\n3,?,0\n4,soft,?\n?,?,?\n`;
  expect((await failure(text)).message).toContain('line 9, column 1 ("blade size"): "?" marks a missing value');
  expect((await read(text, { missing: 0 })).warnings.at(-1)).toContain('a category of their own in column 2');
  expect((await read(text, { missing: 'drop' })).droppedRows).toEqual([1, 2, 3, 4]);
  expect(await valuesOf(text, { missing: 'mean' })).toEqual({
    X: [
      [1, 0, 1],
      [2, 0, 1],
      [3, 1, 0],
    ],
    y: ['0', 'NA', '0'],
  });
});

test.each([
  ['1,firm,0', 'line 8: "firm" is not among the values', ['soft,', 'soft, firm,']],
  ['1,soft', 'Write ? for a missing value', ['1,soft', '1,?,0']],
  ["1,'soft,0", 'Close it', ["'soft", "'soft'"]],
  ['{3 1}', 'an index from 0 to 2', ['{3', '{0']],
  ['{0 1, 0 2}', 'at most once', [', 0 2', '']],
  ['1,soft,0,{2}', 'weight in braces', [',{2}', '']],
])('the row %s is refused with a cure', async (row, cure, [wrong, right]) => {
  expect((await failure(HEADER + row)).message).toContain(cure);
  expect((await read((HEADER + row).replace(wrong, right))).X.rows).toBe(1);
});

test.each([
  ['@relation r\n@attribute blade size real\n', 'put a name with spaces in quotes'],
  ['@relation r\n@attribute bag relational\n', 'Flatten it'],
  ['@relation r\n@attribute a real\n1\n', 'put a line @data before the rows'],
  [HEADER, 'Put them after the @data line'],
])('the header %j is refused', async (text, cure) => {
  expect(await failure(text)).toMatchObject({ code: 'INVALID_DATA_FILE', message: expect.stringContaining(cure) });
});

test('its rows can still be read as CSV, past the declarations', async () => {
  expect((await valuesOf(`${HEADER}1,2,3\n4,5,6\n`, { skipLines: 7 })).y).toEqual([3, 6]);
});
