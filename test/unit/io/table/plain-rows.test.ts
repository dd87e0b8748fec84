/** Rows after the first thousand are read from their bytes, by the native core or by its twin. */
import { afterEach, describe, expect, test, vi } from 'vitest';
import { readDataset } from '../../../../src/index.js';
import { NativeRows } from '../../../../src/io/table/native-rows.js';
import { randomStream, range, sum } from '../../../support/data.js';
import { expectRejects } from '../../../support/expect.js';
import { scratchFolder } from '../scratch.js';

const { write } = scratchFolder();
const random = randomStream(5);
const below = (bound) => Math.floor(bound * random());
const ROWS = 12_000;

function anyDigits() {
  const digits = range(1 + below(19))
    .map(() => below(10))
    .join('');
  const point = below(digits.length + 1);
  return `${['', '-', '+'][below(3)]}${digits.slice(0, point)}.${digits.slice(point)}`;
}

/** At or next to the midpoint of two doubles. */
function nearTie() {
  const bits = 2n ** 52n + BigInt(below(2 ** 26) * 2 ** 26 + below(2 ** 26));
  const places = below(4);
  return `${(2n * bits + 1n) * 5n ** BigInt(places) + BigInt(below(3) - 1)}e-${places}`;
}

const RARE = ['-0', '1e22', '1e23', '1e-22', '1E-23', '4.9e-324', '9007199254740993', '1'.repeat(25), '0e9999', ' 7 '];
const cells = range(ROWS).map((row) => [
  anyDigits(),
  `${random()}`,
  `${below(1e6)}e${below(41) - 20}`,
  // The native core leaves these to the twin, with the rest of their block.
  row < 9000 ? `${below(256)}` : row % 2 ? nearTie() : RARE[below(RARE.length)],
]);

afterEach(() => void vi.restoreAllMocks());

describe.each(['native', 'the twin'])('read by %s', (reader) => {
  async function read(lines, options = {}) {
    const runs = vi.spyOn(NativeRows.prototype, 'read');
    if (reader !== 'native') vi.spyOn(NativeRows, 'create').mockReturnValue(undefined);
    const dataset = await readDataset(write(`${lines.join('\n')}\n`), { format: 'csv', layout: 'dense', ...options });
    expect(sum(runs.mock.results.map(({ value }) => value)) > ROWS / 3).toBe(reader === 'native');
    return dataset;
  }

  test.each([
    ['double', Float64Array, ',', '.'],
    ['single', Float32Array, ';', ','],
  ])('numbers in %s precision are those of Number()', async (precision, Values, delimiter, mark) => {
    const lines = cells.map((row) => [...row, row[1]].join(delimiter).replaceAll('.', mark));
    const { X, y } = await read(['a,b,c,d,y'.replaceAll(',', delimiter), ...lines], { precision });
    const expected = Values.from(cells.flat(), (cell) => Number(cell) + 0);
    expect(cells.flat().filter((_, k) => !Object.is(X.data[k], expected[k]))).toEqual([]);
    expect(cells.filter((row, i) => y[i] !== Number(row[1]))).toEqual([]);
  });

  test('categories keep to their columns, and new ones may come at any row', async () => {
    const names = (row) => [`k${below(2 + Math.floor(row / 1500))}`, `k${4 - below(3)}`];
    const rows = range(ROWS).map((row) => [...names(row), `note ${row}`, row, row % 7, `k${below(2)}`]);
    const lines = rows.map((row, i) => row.map((cell) => (i % 3 ? cell : `"${cell}"`)).join());
    const options = { ignore: ['note'], weight: 'w', target: 'y' };
    const { X, y, sampleWeight } = await read(['a,b,note,n,w,y', ...lines], options);
    const oneHot = (name, first, count) => range(count).map((k) => Number(name === `k${first + k}`));
    const expected = rows.flatMap(([a, b, , n]) => [...oneHot(a, 0, 9), ...oneHot(b, 2, 3), n]);
    expect(X.data.join()).toBe(expected.join());
    expect(y.join()).toBe(rows.map((row) => row[5]).join());
    expect(sampleWeight?.join()).toBe(rows.map((row) => row[4]).join());
  });

  test.each(['1,-2,0', '1e39,1,0', '1e,1,0', '.,1,0', '1 2,1,0', '1,1', '1,1,0,5', '"1,1,0'])(
    'the row %j is refused at its line',
    async (row) => {
      const lines = ['x,w,y', ...range(ROWS).map((i) => `${i}.123456789,1,${i % 2}`)].with(11_000, row);
      await expectRejects(read(lines, { weight: 'w', precision: 'single' }), 'INVALID_DATA_FILE', 'line 11001');
    },
  );
});
