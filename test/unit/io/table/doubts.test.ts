import { describe, expect, test } from 'vitest';
import { failure, read, rowsOf } from './support.js';

const withColumn = (name: string, cell: (row: number) => unknown) =>
  [`${name},size,kind`, ...Array.from({ length: 60 }, (_, row) => `"${cell(row)}",${row % 7},${'ab'[row % 2]}`)].join(
    '\n',
  );
const day = (row: number) => 10 + (row % 15);

describe('a feature that is no measurement', () => {
  test.each([
    ['Unnamed: 0', 'row counter', (row) => row],
    ['n', 'row counter', (row) => 1 + ((row * 7) % 60)],
    ['kept', 'row counter', (row) => Math.floor(1.5 * row)],
    ['PassengerId', 'identifiers', (row) => (row * 7919) % 1009],
    ['store_id', 'identifiers', (row) => 100 + (row % 5)],
    ['customer id', 'identifiers', (row) => `C${row % 25}`],
    ['card', 'identifiers', (row) => 4_000_000_000 + ((row * 7919) % 1009)],
    ['when', 'dates', (row) => `2031-05-${day(row)}`],
    ['when', 'dates', (row) => `2031-05-${day(row)}T10:00:00.5+01:00`],
    ['when', 'dates', (row) => `5/${day(row)}/31 9:30 PM`],
    ['when', 'dates', (row) => `May ${day(row)}, 2031`],
    ['when', 'dates', (row) => `${day(row)}-May-31`],
    ['when', 'dates', (row) => `203105${day(row)}`],
    ['created_at', 'dates', (row) => 1_700_000_000_000 + day(row)],
  ])('%s is warned of as %s, and stays until an option settles it', async (name, meaning, cell) => {
    const text = withColumn(name, cell);
    const { schema, warnings } = await read(text);
    expect(warnings).toEqual([expect.stringMatching(`"${name}".*${meaning}.*option ignore`)]);
    const keep = /name it in option (\w+)\.$/.exec(warnings[0])[1];
    expect(await read(text, { [keep]: [name] })).toMatchObject({ schema, warnings: [] });
    expect(await read(text, { ignore: [name] })).toMatchObject({ X: { columns: 1 }, warnings: [] });
    expect((await read(text, { schema })).warnings).toEqual([]);
  });

  test.each([
    ['acid', (row) => (row * 7919) % 1009],
    ['price', (row) => 100 + row * row],
    ['year', (row) => 1990 + (row % 20)],
    ['month', (row) => ['jan', 'may', 'dec'][row % 3]],
    ['index', (row) => (row / 7).toFixed(2)],
    ['has_id', (row) => row % 2],
    ['age', (row) => ['10-19', '20-29', '30-39'][row % 3]],
  ])('is not seen in %s', async (name, cell) => {
    expect((await read(withColumn(name, cell), { categorical: name === 'age' ? [name] : [] })).warnings).toEqual([]);
  });

  test('is refused as a date where its points make it look like a number', async () => {
    const text = withColumn('when', (row) => `${day(row)}.05.2031`);
    expect((await failure(text)).message).toContain('is a date. Name the column in option ignore');
    expect((await read(text, { ignore: ['when'] })).X.columns).toBe(1);
  });

  test('is not seen in the time of a series', async () => {
    expect(
      (
        await read(
          withColumn('t', (row) => row),
          { ignore: ['size'] },
        )
      ).warnings,
    ).toEqual([]);
  });
});

describe('spelling', () => {
  test.each([
    ['Yes', 'yes'],
    ['not spam', 'not  spam'],
    ['not spam', 'not_spam'],
    ['>50K', '>50K.'],
  ])('of the labels %j and %j is warned of', async (one, other) => {
    const text = `size,kind\n1,${one}\n2,${other}\n3,no\n`;
    const twins = [expect.stringContaining(`both "${one}" and "${other}"`)];
    expect(await read(text)).toMatchObject({ y: [one, other, 'no'], warnings: twins });
    expect((await read(text, { categorical: ['kind'] })).warnings).toEqual(twins);
  });

  test('of grades is not', async () => {
    expect((await read('size,grade\n1,A\n2,A-\n3,A+\n')).warnings).toEqual([]);
  });

  test("of a number does not hide the training data's category", async () => {
    const { schema } = await read('doors,kind\n2,1\n4.5,2\n007,1\n1000,1\n', { categorical: ['doors', 'kind'] });
    const { X, y, warnings } = await read('doors;kind\n2.0;1.0\n4,50;2.0\n7;1\n1e3;1\n', { schema });
    expect(rowsOf(X).map((row) => schema.columns[0].categories[row.indexOf(1)])).toEqual(['2', '4.5', '007', '1000']);
    expect([y, warnings]).toEqual([['1', '2', '1', '1'], []]);
  });

  test('of a number matches nothing where that would be a guess', async () => {
    const { schema } = await read('code,y\n01,0\n001,1\n900000000000000001,1\n', { categorical: ['code'] });
    const { X, warnings } = await read('code,y\n1,0\n900000000000000002,0\n', { schema });
    expect([[...X.data], warnings]).toEqual([[0, 0, 0, 0, 0, 0], [expect.stringContaining('2 unknown values')]]);
  });

  test('of a number in training keeps its columns, with a warning', async () => {
    const { X, warnings } = await read('doors,y\n2,0\n2.0,1\n', { categorical: ['doors'] });
    expect([X.columns, warnings]).toEqual([2, [expect.stringContaining('both "2" and "2.0"')]]);
  });
});
