import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { allocating } from '../../../src/core/allocation.js';
import { runSync } from '../../../src/core/task.js';
import { checkMatrix } from '../../../src/data/check-matrix.js';
import { usedColumns } from '../../../src/data/columns.js';
import { borrowMatrix, copyMatrix } from '../../../src/data/copy-matrix.js';
import { selectRows } from '../../../src/data/matrix.js';
import { expectThrows } from '../../support/expect.js';

const csr = (columns, indptr, indices, data = indices) =>
  copyMatrix({ rows: indptr.length - 1, columns, indptr, indices, data: Float64Array.from(data) });

describe('copying a matrix', () => {
  it('flattens rows of any array type', () => {
    const data = Float64Array.of(1, 2, 3, 4, 5, 6);
    expect(copyMatrix([[1, 2], Uint8Array.of(3, 4), Float32Array.of(5, 6)])).toEqual({ rows: 3, columns: 2, data });
  });

  it('takes typed arrays from another realm, and keeps their precision', () => {
    const data = runInNewContext('Float32Array.of(1, 2)');
    expect(copyMatrix({ rows: 1, columns: 2, data }).data).toEqual(Float32Array.of(1, 2));
  });

  it('borrows only typed arrays that no other thread can write', () => {
    const own = { rows: 1, columns: 2, data: new Float64Array(2) };
    const shared = { ...own, data: new Float64Array(new SharedArrayBuffer(16)) };
    expect(borrowMatrix(own).data).toBe(own.data);
    expect(borrowMatrix(shared).data.buffer).toBeInstanceOf(ArrayBuffer);
    expect(borrowMatrix({ ...own, indices: [1, 0], indptr: [0, 2] }).data).not.toBe(own.data);
    const sparse = { ...own, indices: Int32Array.of(0, 1), indptr: Int32Array.of(0, 2) };
    expect(borrowMatrix(sparse).data).toBe(own.data);
    for (const name of ['indices', 'indptr']) {
      const list = new Int32Array(new SharedArrayBuffer(8));
      expect(borrowMatrix({ ...sparse, [name]: list })[name].buffer).toBeInstanceOf(ArrayBuffer);
    }
  });

  it('sorts the rows of a borrowed matrix in a copy', () => {
    const unsorted = () => csr(9, [0, 1, 3, 5], [8, 4, 0, 2, 1], [80, 40, 1, 20, 10]);
    const given = unsorted();
    const borrowed = borrowMatrix(given);
    runSync(checkMatrix(borrowed));
    expect(borrowed).toMatchObject(csr(9, [0, 1, 3, 5], [8, 0, 4, 1, 2], [80, 1, 40, 10, 20]));
    expect(given).toEqual(unsorted());
  });

  it('shows how to write a single row', () => {
    expectThrows(() => copyMatrix([1, 2]), 'INVALID_MATRIX', '[[a, b]]');
  });

  it('gives a failed allocation its code', () => {
    expectThrows(() => allocating(() => new Float64Array(2 ** 52)), 'OUT_OF_MEMORY');
  });
});

describe('checking a matrix', () => {
  it('sorts sparse rows together with their values', () => {
    const matrix = csr(9, [0, 3, 3, 5], [8, 0, 4, 2, 1], [80, 1, 40, 20, 10]);
    runSync(checkMatrix(matrix));
    expect(matrix).toEqual(csr(9, [0, 3, 3, 5], [0, 4, 8, 1, 2], [1, 40, 80, 10, 20]));
  });

  it('finds the row of a bad value that follows empty rows', () => {
    const matrix = csr(9, [0, 1, 1, 1, 2], [0, 7], [1, Number.NaN]);
    expectThrows(() => runSync(checkMatrix(matrix)), 'INVALID_MATRIX', 'row 3, column 7');
  });

  it('takes finite values whose sum overflows, and finds a bad one at any place among them', () => {
    const huge = () => ({ rows: 1, columns: 11, data: new Float64Array(11).fill(Number.MAX_VALUE) });
    runSync(checkMatrix(huge()));
    for (const matrix of [huge(), { ...huge(), data: new Float64Array(11) }]) {
      for (const column of matrix.data.keys()) {
        const data = matrix.data.with(column, -Infinity);
        expectThrows(() => runSync(checkMatrix({ ...matrix, data })), 'INVALID_MATRIX', `column ${column},`);
      }
    }
  });

  it('yields as it goes, and still reads the last value', () => {
    const matrix = { rows: 1000, columns: 2000, data: new Float32Array(2e6) };
    expect([...checkMatrix(matrix)].length).toBeGreaterThan(4);
    matrix.data[2e6 - 1] = Infinity;
    expectThrows(() => runSync(checkMatrix(matrix)), 'INVALID_MATRIX', 'row 999, column 1999');
  });
});

it.each([50, 2 ** 31 - 1])('numbers the used columns among %i', (width) => {
  const indices = Array.from({ length: 300 }, (_, k) => (((k % 37) + 1) * 2_654_435_761) % width);
  const extra = Int32Array.of(0, width - 1);
  const { columns, slots } = runSync(usedColumns(csr(width, [...indices.keys(), 300], indices), extra));
  expect([...columns]).toEqual([...new Set([...indices, ...extra])].sort((a, b) => a - b));
  expect([...slots].map((slot) => columns[slot])).toEqual(indices);
});

it('selects rows in the order given', () => {
  const picked = selectRows(csr(9, [0, 2, 2, 3], [1, 5, 7]), [2, 1, 0]);
  expect(picked).toEqual(csr(9, [0, 1, 1, 3], [7, 1, 5]));
});
