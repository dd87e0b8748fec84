import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LibsvmParser } from '../../../src/io/libsvm/parser.js';
import { RowBuffer } from '../../../src/io/row-buffer.js';
import { TextFile } from '../../../src/io/text-file.js';

const SAMPLE = '# top\r\n+1 qid:7 12:-2.5e-1 3:4 #a:b\r\n\r\n-1\r2\t1:0.125\n30 2:1';

/** Parses in chunks of the given size, and takes a batch after every one. */
function parse(bytes, chunkSize) {
  const buffer = new RowBuffer('double');
  const parser = new LibsvmParser(new TextFile('sample'), buffer, undefined);
  const rows = [];
  const drain = () => {
    const { X, y } = buffer.take();
    y.forEach((label, row) => {
      const slice = (array) => [...array.subarray(X.indptr[row], X.indptr[row + 1])];
      rows.push([label, slice(X.indices), slice(X.data)]);
    });
  };
  for (let start = 0; start < bytes.length; start += chunkSize) {
    parser.write(bytes.subarray(start, start + chunkSize));
    drain();
  }
  parser.end();
  drain();
  return rows;
}

test('rows and line numbers do not depend on where chunks are cut', () => {
  for (let size = 1; size <= SAMPLE.length; size++) {
    expect(parse(Buffer.from(SAMPLE), size)).toEqual([
      [1, [3, 12], [4, -0.25]],
      [-1, [], []],
      [2, [1], [0.125]],
      [30, [2], [1]],
    ]);
    expect(() => parse(Buffer.from(`${SAMPLE}\r\n1 1:x`), size)).toThrow('sample, line 7:');
  }
});

test('a line may have 64 MB and no more, and a field 16,384 characters', () => {
  const line = (length) => Buffer.from(`1 1:1\n${'2 2:2 #'.padEnd(length, 'x')}\n3`);
  expect(parse(line(2 ** 26), 100_003)).toHaveLength(3);
  expect(() => parse(line(2 ** 26 + 1), 100_003)).toThrow('line 2: The line is longer than 64 MB');
  for (const size of [1000, 100_000]) {
    expect(parse(Buffer.from(`1 ${'1:1.'.padEnd(16_384, '0')}`), size)).toEqual([[1, [1], [1]]]);
    expect(() => parse(Buffer.from(`1 ${'1:1.'.padEnd(16_385, '0')}`), size)).toThrow('too long');
  }
});

test('damaged text gives finite rows or a typed error', () => {
  const edits = fc.array(fc.tuple(fc.nat(SAMPLE.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const outcomes = new Set();
  const property = fc.property(edits, fc.integer({ min: 1, max: 64 }), (changes, size) => {
    const bytes = Buffer.from(SAMPLE);
    for (const [at, byte] of changes) bytes[at] = byte;
    try {
      outcomes.add(parse(bytes, size).flat(2).every(Number.isFinite) ? 'finite rows' : 'other rows');
    } catch (error) {
      outcomes.add(error.code);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(outcomes).toEqual(new Set(['finite rows', 'INVALID_DATA_FILE']));
});
