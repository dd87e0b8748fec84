import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DecimalScanner, NOT_A_NUMBER } from '../../src/io/decimal.js';

const RUNS = { seed: 1, numRuns: 20_000 };
const scanner = new DecimalScanner();

function expectAsNumber(text) {
  expect(scanner.scan(Buffer.from(`${text} `), 0), text).toBe(text.length);
  expect(scanner.value, text).toBe(Number(text));
}

describe('a scanned decimal is the double that Number() gives', () => {
  test.each([
    ...['0', '-0', '+1', '1.', '.5', '-.5e1', '007', '1E+3', '1e-0', '0e999', '0.1', '1e22', '1e23', '1e-22', '1e-23'],
    ...['9007199254740992', '9007199254740993', '9007199254740995', '4503599627370496.5', '4503599627370497.5'],
    ...['1.7976931348623157e308', '1e309', '4.9e-324', '2.2250738585072011e-308', '1e-400', `1e${'9'.repeat(400)}`],
    ...['0.30000000000000004', '1.000000000000000056e-01', `0.${'0'.repeat(400)}1e401`, '9'.repeat(400)],
  ])('edge case %#', expectAsNumber);

  test('for any digits, point and exponent', () => {
    const digits = fc.array(fc.integer({ min: 0, max: 9 }), { minLength: 1, maxLength: 22, size: 'max' });
    const property = fc.property(digits, fc.nat(22), fc.integer({ min: -30, max: 30 }), (list, point, exponent) => {
      expectAsNumber(`${list.slice(0, point).join('')}.${list.slice(point).join('')}e${exponent}`);
    });
    fc.assert(property, RUNS);
  });

  test('at and next to the midpoint of two doubles', () => {
    const mantissa = fc.bigInt({ min: 2n ** 52n, max: 2n ** 53n - 1n });
    const property = fc.property(mantissa, fc.bigInt(0n, 3n), fc.bigInt(-1n, 1n), (bits, places, nudge) => {
      expectAsNumber(`${(2n * bits + 1n) * 5n ** places + nudge}e-${places}`);
    });
    fc.assert(property, RUNS);
  });
});

test.each(['', '-', '.', '+.', 'e5', '1e', '1e+', '--1', 'nan', 'inf'])('%j is not a number', (text) => {
  expect(scanner.scan(Buffer.from(`${text} `), 0)).toBe(NOT_A_NUMBER);
});
