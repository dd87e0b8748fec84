/** Numbers as C's printf writes them, which is how scripts expect LIBSVM's. */

/** Enough to show whether a double lies exactly halfway between two shorter decimals. */
const MOST_DIGITS = 100;

/** `%g`, or with `precision` `%.17g`. */
export function formatG(value: number, precision = 6): string {
  if (Number.isInteger(value) && Math.abs(value) < 1e6) return Object.is(value, -0) ? '-0' : String(value);
  if (Number.isNaN(value)) return 'nan';
  if (value < 0) return `-${formatG(-value, precision)}`;
  if (value === Infinity) return 'inf';
  const [mantissa, power] = roundedToEven(value, precision).split('e');
  const digits = mantissa.replace('.', '').replace(/0+$/, '');
  const exponent = Number(power);
  if (exponent < -4 || exponent >= precision) {
    return `${withPoint(digits, 1)}e${power[0]}${power.slice(1).padStart(2, '0')}`;
  }
  return exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : withPoint(digits, exponent + 1);
}

/** In exponential notation. JavaScript rounds an exact half up, and C to the even digit. */
function roundedToEven(value: number, precision: number): string {
  const evenThenFive = /[02468]5e/;
  const longer = value.toExponential(precision);
  const isHalf = evenThenFive.test(longer) && value.toExponential(MOST_DIGITS).replace(/0+e/, 'e') === longer;
  return isHalf ? longer.replace('5e', 'e') : value.toExponential(precision - 1);
}

function withPoint(digits: string, whole: number): string {
  return digits.length > whole ? `${digits.slice(0, whole)}.${digits.slice(whole)}` : digits.padEnd(whole, '0');
}

/** `%f`. */
export function formatF(value: number): string {
  return value.toFixed(6);
}
