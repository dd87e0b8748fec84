import { expect, test } from 'vitest';
import { failure, read, valuesOf } from './support.js';

const EXPECTED = {
  X: [
    [1.5, 30],
    [-12.25, 4],
    [3, 500],
  ],
  y: ['a', 'b', 'a'],
};
const ROWS = '   1.5   30  a\n-12.25    4  b\n     3  500  a\n';

test.each([
  ['no header', ROWS, {}],
  ['a header and a title', `Some fish\n\n  size  age  kind \n${ROWS}`, {}],
  ['a header after a comment mark', `# made by a script\n# size age kind\n${ROWS}`, {}],
  ['single spaces and quotes', '"fish size" "age" "kind"\n1.5 30 "a"\n-12.25 4 "b"\n3 500 "a"\n', {}],
  ['a tab among the spaces', ROWS.replace(/ {2}([ab])/g, '\t"$1"'), {}],
  ['runs of tabs', '1.5\t30\ta\n-12.25\t\t4\tb\n3\t500\ta\n', {}],
  ['decimal commas', ROWS.replaceAll('.', ','), {}],
  ['CRLF', ROWS.replaceAll('\n', ' \r\n'), {}],
  ['a space named as the delimiter', ROWS, { delimiter: ' ' }],
])('an aligned table is read with %s', async (_name, text, options) => {
  expect(await valuesOf(text, options, 5)).toEqual(EXPECTED);
});

test.each(['size kind\n1.5 a\n2 b\n', '1.5 a\n2 b\n3 a\n', 'colour kind\nred a\nblue b\n'])(
  '%j, of one feature, is read alike with its own schema',
  async (text) => {
    expect(await valuesOf(text, { schema: (await read(text)).schema })).toEqual(await valuesOf(text));
  },
);

test('a long one is read whole', async () => {
  expect((await valuesOf(ROWS.repeat(5000))).y).toEqual(Array(5000).fill(EXPECTED.y).flat());
});

test('single spaces around an empty cell still leave it empty', async () => {
  const { X } = await valuesOf('1 2 a\n3  b\n5 6 a\n', { delimiter: ' ', missing: 9 });
  expect(X[1]).toEqual([3, 9]);
});

test('spaces within the cells of other tables separate nothing', async () => {
  expect((await read('1 2 3,a\n4 5 6,b\n', { header: false })).X.columns).toBe(2);
  expect((await valuesOf('1 ,2 ,3\n4 ,5 ,6\n')).y).toEqual([3, 6]);
  expect((await valuesOf('1,2 kg\n4,5 kg\n', { header: false })).y).toEqual(['2 kg', '5 kg']);
  expect((await read('2 kg\n1 kg\n2 kg\n', { target: false })).schema.columns).toHaveLength(1);
  const { schema } = await read('city,y\nNew York,0\nSan Jose,1\n');
  expect((await valuesOf('San Jose\nNew York\n', { schema })).X).toEqual([
    [0, 1],
    [1, 0],
  ]);
});

test.each([
  [
    "delimiter: 'whitespace'",
    'size\t"its age"\tkind\n1.5\t30\ta\n-12.25\t\t4\tb\n3\t500\ta\n',
    (text) => text,
    { delimiter: 'whitespace' },
  ],
  ['in double quotes', `fish size  age  kind\n${ROWS}`, (text) => text.replace('fish size', '"fish size"'), {}],
  ['start the header with ""', `size age kind\n${ROWS.replace(/^(?=.)/gm, 'r ')}`, (text) => `"" ${text}`, {}],
])('the cure "%s" works', async (cure, text, mend, options) => {
  expect((await failure(text)).message).toContain(cure);
  expect(await valuesOf(mend(text), options)).toEqual(EXPECTED);
});
