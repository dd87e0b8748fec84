import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { deserializeModel, FixedSizeLSSVC, loadModel, readDataset, SVC, streamDataset } from '../../../../src/index.js';
import { scratchFolder } from '../scratch.js';
import { failure, read, rowsOf, valuesOf } from './support.js';

const { write } = scratchFolder();

const TRAIN = 'id,Size,colour,w,kind\n7,1.5,red,2,a\n8,4,blue,0.5,b\n';
const OPTIONS = { ignore: ['id'], weight: 'w' };
const { schema } = await read(TRAIN, OPTIONS);
/** Enough rows that what follows is past those from which columns are judged. */
const many = (row) => `${row}\n`.repeat(30_000);

describe('roles', () => {
  test('the target is the last column without another use', async () => {
    const { X, y, sampleWeight } = await read('a,y,w,id\n1,2,3,x\n', { weight: 'W', ignore: ['4'] });
    expect([rowsOf(X), [...y], [...sampleWeight]]).toEqual([[[1]], [2], [3]]);
  });

  test('a target by name, by position, or none', async () => {
    for (const target of ['A', '1']) expect(await valuesOf('a,b\n1,2\n', { target })).toEqual({ X: [[2]], y: [1] });
    expect(await valuesOf('a,b\n1,2\n', { target: false })).toEqual({ X: [[1, 2]], y: [] });
  });

  test('numbers as categories and as text labels', async () => {
    const data = await valuesOf('zip,y\n10,01\n9,1\n', { categorical: ['zip', 'y'] });
    expect(data.X.flat()).toEqual([1, 0, 0, 1]);
    expect(data.y).toEqual(['01', '1']);
  });

  test('row names are left out, with a warning', async () => {
    const { X, warnings } = await read(',a,y\n0,5,1\n1,6,0\n');
    expect([rowsOf(X), warnings]).toEqual([[[5], [6]], [expect.stringContaining('row names')]]);
  });

  test('the smaller layout, in either precision', async () => {
    const text = `a,b,y\n${[...'pqrstuvw'].map((letter) => `${letter},0.1,1\n`).join('')}`;
    const { X } = await read(text, { layout: 'auto', precision: 'single' });
    expect([...X.indices]).toEqual([0, 8, 1, 8, 2, 8, 3, 8, 4, 8, 5, 8, 6, 8, 7, 8]);
    expect(X.data.slice(0, 2)).toEqual(Float32Array.of(1, 0.1));
  });
});

describe('with a schema', () => {
  test.each([
    ['the same columns', 'id,Size,colour,w,kind\n1,3,red,1,b\n', ['b']],
    ['another order and case, and a new column', 'KIND,note, colour ,SIZE\nb,x,RED,3\n', ['b']],
    ['no target', 'colour,size\nred,3\n', []],
    ['a label that is new', 'colour,size,kind\nred,3,c\n', ['c']],
    ['no header', '1,3,red,1,b\n', ['b']],
    ['no header and no target', '1,3,red,1\n', []],
    ['the features alone', '3,red\n', []],
  ])('%s', async (_name, text, y) => {
    expect(await valuesOf(text, { schema })).toEqual({ X: [[3, 0, 1]], y });
  });

  test('the options of the training file may be given again', async () => {
    expect(await read(TRAIN, { ...OPTIONS, schema })).toEqual(await read(TRAIN, OPTIONS));
  });

  test('every missing column is named', async () => {
    expect((await failure('sise,color\n3,red\n', { schema })).message).toContain('lacks the columns "Size", "colour"');
    expect((await failure('1,2,3\n', { schema })).message).toContain('There are 3, but 5 are expected');
  });

  test('a name whose capitals are longer', async () => {
    const german = (await read('Größe,y\n1,0\n')).schema;
    expect(await valuesOf('Y,GRÖSSE\n1,2\n', { schema: german })).toEqual({ X: [[2]], y: [1] });
  });

  test('names that differ only in case stay apart', async () => {
    const twins = (await read('a,A,y\n1,2,0\n')).schema;
    expect((await valuesOf('A,a\n5,6\n', { schema: twins })).X).toEqual([[6, 5]]);
    expect((await failure('A,y\n5,6\n', { schema: twins })).message).toContain('lacks the column "a"');
  });

  test('an unknown category is all zeros, or an error', async () => {
    const text = 'size,colour\n1,blue\n2,green\n3,green\n';
    const { X, warnings } = await read(text, { schema });
    expect(rowsOf(X).flat()).toEqual([1, 1, 0, 2, 0, 0, 3, 0, 0]);
    expect(warnings).toEqual([expect.stringContaining('2 unknown values as all zeros, first "green" at line 3')]);
    expect((await failure(text, { schema, handleUnknown: 'error' })).message).toContain('line 3, column 2 ("colour")');
  });

  test('a text column stays text where a file has only numbers in it', async () => {
    const codes = (await read('code,y\nA,0\nB,0\n7,1\n')).schema;
    expect((await valuesOf('code\n7\n', { schema: codes })).X).toEqual([[1, 0, 0]]);
  });

  test('one column with decimal commas', async () => {
    const single = (await read('a,y\n1,0\n')).schema;
    expect((await valuesOf('a\n1,5\n2,5\n', { schema: single })).X).toEqual([[1.5], [2.5]]);
  });

  test('without a header, a column that is empty at an edge shifts nothing', async () => {
    const [last, first] = [(await read('1,2,3\n')).schema, (await read('1,2,3\n', { target: '1' })).schema];
    expect(await valuesOf(',7,1\n', { schema: last, missing: -1 })).toEqual({ X: [[-1, 7]], y: [1] });
    expect(await valuesOf('1,7,\n', { schema: first, missing: -1 })).toEqual({ X: [[7, -1]], y: [1] });
    expect((await failure(',7,1\n', { schema: last })).message).toContain('column 1: The cell is empty');
    expect(await valuesOf('6,7,\n', { schema: last })).toEqual({ X: [[6, 7]], y: [] });
    expect(await valuesOf(',6,7\n', { schema: first })).toEqual({ X: [[6, 7]], y: [] });
    expect((await failure(',a,b\n0,7,8\n', { schema: last })).message).toContain('may hold row names');
  });

  test('numbers as names, beside another, are not taken for a row', async () => {
    const years = (await read('2019,2020,y\n1,2,0\n', { header: true })).schema;
    const text = '2021,2020,2019\n0,1,2\n';
    expect((await failure(text, { schema: years })).message).toContain('Set option header');
    expect((await valuesOf(text, { schema: years, header: true })).X).toEqual([[2, 1]]);
  });

  test('a schema without columns is matched by width', async () => {
    const options = { schema: { width: 2 } };
    expect(await valuesOf('1,2\n', options)).toEqual({ X: [[1, 2]], y: [] });
    expect(await valuesOf('a,b,y\n1,2,3\n', options)).toEqual({ X: [[1, 2]], y: [3] });
    expect((await failure('1,2,3,4\n', options)).code).toBe('SHAPE_MISMATCH');
  });

  test('a model carries it, and so does a file saved earlier', async () => {
    const { X, y } = await read(TRAIN, OPTIONS);
    expect(deserializeModel((await new SVC().fit(X, y, { schema })).serialize()).schema).toEqual(schema);
    const saved = await loadModel(new URL('../../../fixtures/models/v1/svc-table.wm', import.meta.url));
    expect(await valuesOf('slope,soil,height\n2,loam,\n', { schema: saved.schema })).toEqual({
      X: [[0.5, 0, 1, 0, 2]],
      y: [],
    });
  });

  test.each([
    { width: 2, columns: [{ role: 'feature' }] },
    { width: 2, columns: [{ role: 'feature', categories: ['a', 'a'] }] },
    { width: 1, columns: [{ role: 'feature' }, { role: 'target' }, { role: 'target' }] },
    { width: 1, columns: [{ role: 'feature', fill: Number.NaN }] },
  ])('%j is refused', async (bad) => {
    expect((await failure('1,2\n', { schema: bad })).code).toBe('INVALID_OPTION');
  });
});

describe('missing cells', () => {
  const GAPS = 'a,b,w,y\n1,p,1,0\nn/a,q,1,1\n4,p,2,1\n9,r,1,\n';

  test.each(['n/a', '', 'unknown', '-', 'NaN', '#DIV/0!', 'Infinity', '0x10', '1e', '12%'])(
    '%j is an error',
    async (cell) => {
      for (const [before, after, line] of [
        ['', '1,0\n2,0\n', 2],
        [many('1,0'), '', 30_002],
      ]) {
        const message = expect.stringContaining(`line ${line}, column 1 ("a"): `);
        expect(await failure(`a,y\n${before}${cell},1\n${after}`)).toMatchObject({
          code: 'INVALID_DATA_FILE',
          message,
        });
      }
    },
  );

  test('no word turns numbers into categories, however common or early', async () => {
    expect((await failure(`a,y\n${'k.A.,0\n'.repeat(50)}1,1\n`)).message).toContain('"k.A." is not a number');
    const late = `a,y\n${many('k.A.,0')}1,1\n2,1\n`;
    expect((await failure(late)).message).toContain('most of its values are numbers');
    expect((await valuesOf(late, { numeric: ['a'], missing: 'drop' })).X).toEqual([[1], [2]]);
  });

  test('dropped rows add no category', async () => {
    const { X, y, sampleWeight, droppedRows, warnings } = await read(GAPS, { weight: 'w', missing: 'drop' });
    expect([[...X.data], [...y], [...sampleWeight], droppedRows]).toEqual([
      [1, 1, 4, 1],
      [0, 1],
      [1, 2],
      [1, 3],
    ]);
    expect(warnings).toEqual([expect.stringContaining('Dropped 2 rows for a missing value, first at line 3')]);
  });

  test.each([
    ['mean', 3],
    [-1, -1],
  ])('%s fills features, here and in later files, and never a target', async (missing, fill) => {
    const data = await read(GAPS, { weight: 'w', missing });
    expect([rowsOf(data.X).map(([a]) => a), data.droppedRows]).toEqual([[1, fill, 4], [3]]);
    expect((await valuesOf('a,b\n,p\n100,p\n', { schema: data.schema })).X[0]).toEqual([fill, 1, 0]);
    expect((await failure('a,b\n,p\n', { schema: data.schema, missing: 'error' })).code).toBe('INVALID_DATA_FILE');
  });

  test('in a text feature, an empty cell and NA are categories', async () => {
    expect((await read('land,y\nNA,1\n,0\nFR,0\n')).schema.columns[0].categories).toEqual(['', 'FR', 'NA']);
  });

  test.each([
    ['set option ignore', Array.from({ length: 30 }, (_, k) => `user${k}`)],
    ['"3" is a number', ['A', 'B', '3']],
    ['If they are amounts', ['5 kg', '7.5 kg', 'n/a']],
    ['If they are amounts', ["'1.5", "'-2"]],
    ['both "Red" and "red"', ['Red', 'red']],
  ])('a doubtful text column warns: %s', async (warning, cells) => {
    const { warnings } = await read(`a,y\n${cells.map((cell) => `${cell},1\n`).join('')}`);
    expect(warnings).toEqual([expect.stringContaining(warning)]);
  });
});

describe('errors', () => {
  test.each([
    ['3,x', 'The row has 2 cells, but the table has 3 columns'],
    ['1,234,x,p', 'If a value such as 1,234 holds the delimiter'],
    ['1,"x,p', 'A quote opens and never closes'],
    ['1,"x"y,p', 'goes on after its closing quote'],
    ['1e999,x,p', 'too large for double precision'],
    ['"2,5",x,p', 'is written for a decimal comma'],
    ['1,x,n/a', 'marks a missing label'],
  ])('%s names its line, early or late', async (row, cause) => {
    for (const count of [2, 30_000]) {
      const { code, message } = await failure(
        `a,b,y\r\n\r\n1.5,"two\r\nlines",p\n${'1.5,x,p\n'.repeat(count)}${row}\n`,
      );
      expect(code).toBe('INVALID_DATA_FILE');
      expect(message).toMatch(new RegExp(`^the stream, line ${count + 5}[,:]`));
      expect(message).toContain(cause);
    }
  });

  test.each([
    ['a header and no rows', 'a,y\n', {}],
    ['no rows', '\n,,\n', { format: 'csv' }],
    ['start the header with a delimiter', '"a"\t"y"\n"1"\t5\t0\n"2"\t7\t1\n', {}],
    ['the same name', 'a,a,y\n1,2,3\n', {}],
    ['no name for column 2', 'a,,y\n1,2,3\n', {}],
    ['was empty at first', `a,,y\n${many('1,,3')}1,2,3\n`, {}],
    ['set option delimiter', 'a:y\n1:2\n', { format: 'csv' }],
    ['line 30002, column 2 ("w"): The weight is -1', `a,w,y\n${many('1,1,3')}1,-1,3\n`, { weight: 'w' }],
    ['too large for single', `a,y\n${many('1.5,3')}1e39,3\n`, { precision: 'single' }],
    ['Every row was dropped', 'a,b,y\n1,,3\n', { missing: 'drop' }],
    ['no mean', 'a,b,y\n1,,3\n', { missing: 'mean' }],
    ['binary data', 'a,\0\n', { format: 'csv' }],
    ['save it as CSV', 'PK\x03\x04', {}],
  ])('%s', async (cause, text, options) => {
    expect(await failure(text, options)).toMatchObject({
      code: 'INVALID_DATA_FILE',
      message: expect.stringContaining(cause),
    });
  });

  test.each([
    [{ target: 'knid' }, 'Its header has "id", "Size"'],
    [{ target: 2 }, 'as a string'],
    [{ ignore: 'id' }, 'an array'],
    [{ target: 'w', weight: 'w' }, 'both target and weight'],
    [{ categorical: ['w'], weight: 'w' }, 'must be numeric'],
    [{ encoding: 'klingon' }, 'the name of an encoding'],
    [{ delimiter: '"' }, 'Option delimiter'],
    [{ missing: Number.NaN }, 'Option missing'],
    [{ schema, ignore: ['size'] }, 'the schema has settled'],
    [{ schema, missing: 'mean' }, 'The schema has no mean'],
  ])('options %#', async (options, cause) => {
    expect(await failure(TRAIN, options)).toMatchObject({
      code: 'INVALID_OPTION',
      message: expect.stringContaining(cause),
    });
  });
});

describe('limits end an endless stream', () => {
  const line = (count, cell) => Array.from({ length: count }, (_, k) => cell(k)).join('');
  test.each([
    ['longer than the limit', 'a,y\n1,', () => 'x'.repeat(2 ** 16)],
    ['A quote may be left open', 'a,y\n1,"', () => '1,2\n'.repeat(2 ** 14)],
    ['1000000 quotes and delimiters', 'a,y\n1,"', () => '""'.repeat(2 ** 15)],
    ['1000000 quotes and delimiters', 'a,y\n', () => ','.repeat(2 ** 16)],
    ['limit is 250000 columns', '', () => `${'1,'.repeat(250_000)}1\n`],
    ['more than 100000 categories', 'a,y\n', (piece) => line(5000, (k) => `u${piece}-${k},1\n`)],
    ['more than 16000 bytes', 'a,y\n', (piece) => `${'u'.repeat(2 ** 16)}${piece},1\n`],
    ['bytes of them', 'a,y\n', (piece) => `${'u'.repeat(15_000)}${piece},1\n`],
  ])('%s', async (cause, head, pieceOf) => {
    async function* endless() {
      yield head;
      for (let piece = 0; ; piece++) yield pieceOf(piece);
    }
    await expect(readDataset(endless())).rejects.toThrow(cause);
  });
});

test('an abort ends the wait for a silent stream', async () => {
  const [stream, controller] = [new PassThrough(), new AbortController()];
  stream.write('a,y\n1,2\n');
  setTimeout(() => controller.abort(), 20);
  await expect(readDataset(stream, { signal: controller.signal })).rejects.toMatchObject({ code: 'ABORT_ERR' });
  expect(stream.destroyed).toBe(true);
});

describe('streamDataset', () => {
  const row = (k) => `${k % 97 ? k % 7 : ''},${k < 39_000 ? 'zy'[k % 2] : 'a'},${1 + (k % 3)},${'pq'[k % 2]}\n`;
  const text = `n,c,w,y\n${Array.from({ length: 40_000 }, (_, k) => row(k)).join('')}`;
  const options = { weight: 'w', missing: 'mean' };

  test('gives the rows of readDataset, with a category that comes late', async () => {
    const path = write(text);
    const [whole, stream] = [await readDataset(path, options), await streamDataset(path, options)];
    expect([stream.rows, stream.schema, stream.warnings]).toEqual([40_000, whole.schema, whole.warnings]);
    const flat = ({ X, y, sampleWeight }) => rowsOf(X).map((values, k) => [...values, y[k], sampleWeight[k]].join());
    const batches = [];
    for await (const batch of stream.batches()) batches.push(flat(batch));
    expect(batches.length).toBeGreaterThan(1);
    expect(batches.flat().join('\n')).toBe(flat(whole).join('\n'));
    expect(batches.at(-1).at(-1)).toBe('1,1,0,0,q,1');
    const model = await new FixedSizeLSSVC({ centers: 5 }).fitStream(stream.batches, { schema: stream.schema });
    expect(model.classes).toEqual(['p', 'q']);
  });

  test('refuses standard input, and a file that changes', async () => {
    await expect(streamDataset('-')).rejects.toThrow('cannot be read more than once');
    const { batches } = await streamDataset(write('c,y\na,1\nb,2\n', 'changing.csv'));
    write('c,y\nb,1\na,2\n', 'changing.csv');
    const pass = async () => {
      for await (const _ of batches());
    };
    await expect(pass()).rejects.toThrow('has changed');
  });
});
