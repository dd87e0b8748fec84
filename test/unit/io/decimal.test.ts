import { describe, expect, test } from 'vitest';
import { DecimalScanner, NOT_A_NUMBER } from '../../../src/io/decimal.js';
import { randomStream } from '../../support/data.js';

const RUNS = 20_000;
const random = randomStream(1);
const below = (bound) => Math.floor(bound * random());
const scanner = new DecimalScanner();

function expectAsNumber(text) {
  const end = scanner.scan(Buffer.from(`${text} `), 0);
  // An assertion costs a hundred scans, so it is made only to report a fault.
  if (end !== text.length || !Object.is(scanner.value, Number(text))) {
    expect([end, scanner.value], text).toEqual([text.length, Number(text)]);
  }
}

describe('a scanned decimal is the double that Number() gives', () => {
  test.each([
    ...['0', '-0', '+1', '1.', '.5', '-.5e1', '007', '1E+3', '1e-0', '0e999', '0.1', '1e22', '1e23', '1e-22', '1e-23'],
    ...['9007199254740992', '9007199254740993', '9007199254740995', '4503599627370496.5', '4503599627370497.5'],
    ...['1.7976931348623157e308', '1e309', '4.9e-324', '2.2250738585072011e-308', '1e-400', `1e${'9'.repeat(400)}`],
    ...['0.30000000000000004', '1.000000000000000056e-01', `0.${'0'.repeat(400)}1e401`, '9'.repeat(400)],
  ])('edge case %#', expectAsNumber);

  test('for any digits, point and exponent', () => {
    for (let run = 0; run < RUNS; run++) {
      const digits = Array.from({ length: 1 + below(22) }, () => below(10)).join('');
      const point = below(run % 2 ? 23 : 2);
      expectAsNumber(`${digits.slice(0, point)}.${digits.slice(point)}e${below(61) - 30}`);
    }
  });

  test('at and next to the midpoint of two doubles', () => {
    for (let run = 0; run < RUNS; run++) {
      const bits = 2n ** 52n + BigInt(below(2 ** 26) * 2 ** 26 + below(2 ** 26));
      const places = below(4);
      const digits = String((2n * bits + 1n) * 5n ** BigInt(places) + BigInt(below(3) - 1));
      expectAsNumber(`${digits}e-${places}`);
      expectAsNumber(`${digits[0]}.${digits.slice(1)}e${digits.length - 1 - places}`);
    }
  });

  test('up to any other byte, at any place among the decimals', () => {
    for (let byte = 0; byte < 256; byte++) {
      if (/[\deE]/.test(String.fromCharCode(byte))) continue;
      const found = ['7.', '7.9', '7.98', '7.987', '7.9876'].map((text) => {
        const end = scanner.scan(Buffer.concat([Buffer.from(text), Buffer.of(byte), Buffer.from('1234 ')]), 0);
        return `${end}:${scanner.value}`;
      });
      expect(found.join(' ')).toBe('2:7 3:7.9 4:7.98 5:7.987 6:7.9876');
    }
  });
});

test.each(['', '-', '.', '+.', 'e5', '1e', '1e+', '--1', 'nan', 'inf'])('%j is not a number', (text) => {
  expect(scanner.scan(Buffer.from(`${text} `), 0)).toBe(NOT_A_NUMBER);
});
