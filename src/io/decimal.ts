/**
 * Reads decimal numbers straight from bytes, with exactly the result of `Number()`.
 *
 * An integer below 2^53 and a power of ten up to 10^22 are both exact doubles, so one product or quotient of them is
 * correctly rounded (Clinger, 1990). The 16 to 19 digits that full-precision writers print take a second, compensated
 * path. Only what is left becomes a string.
 */

const ZERO = 0x30;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const LOWER_E = 0x65;
const LOWER_CASE_BIT = 0x20;

const LARGEST_EXACT_POWER = 22;
const POWERS_OF_TEN = Float64Array.from({ length: LARGEST_EXACT_POWER + 1 }, (_, power) => Number(`1e${power}`));
/** Below this, one more digit keeps an integer under 2^53. */
const HEAD_LIMIT = 9e14;
/** Below this, four more do. */
const WORD_LIMIT = 9e11;
/** Below this, one more keeps it within 32 bits, where arithmetic is faster. */
const INT32_LIMIT = 2e8;
const MOST_TAIL_DIGITS = 4;

export const NOT_A_NUMBER = -1;

export class DecimalScanner {
  /** The number that the last successful `scan` read. A field, because returning a double would allocate. */
  value = Number.NaN;
  private bytes: Buffer = Buffer.alloc(0);
  /** A view of the bytes that reads four digits at a time. */
  private words: DataView = new DataView(new ArrayBuffer(0));

  /** `mark` is the byte that serves as the decimal point. */
  constructor(readonly mark = POINT) {}

  /** Reads the number at `start` and returns where it ends, or NOT_A_NUMBER. Some other byte must follow it. */
  scan(bytes: Buffer, start: number): number {
    // Signs come at random, so arithmetic on them is much faster than a branch.
    const minus = +(bytes[start] === MINUS);
    const first = start + minus + +(bytes[start] === PLUS);
    let small = 0;
    let point = -1;
    let at = first;
    for (; small < INT32_LIMIT; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >>> 0 > 9) break;
      small = (small * 10 + digit) | 0;
    }
    let head = small;
    if (bytes[at] === this.mark) {
      point = at++;
      const words = bytes === this.bytes ? this.words : this.view(bytes);
      for (const last = bytes.length - 4; at <= last && head < WORD_LIMIT; at += 4) {
        const digits = words.getInt32(at, true) ^ 0x30303030;
        // A byte above 9 has a high bit set, or gets one from adding 6.
        if (((digits | (digits + 0x06060606)) & 0xf0f0f0f0) !== 0) break;
        const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
        head = head * 1e4 + ((pairs & 0xff) * 100 + (pairs >> 16));
      }
    }
    let tail = 0;
    let tailDigits = 0;
    for (; ; at++) {
      const digit = bytes[at] - ZERO;
      if (digit >>> 0 > 9) {
        if (digit !== this.mark - ZERO || point >= 0) break;
        point = at;
      } else if (head < HEAD_LIMIT) {
        head = head * 10 + digit;
      } else {
        tail = tail * 10 + digit;
        tailDigits++;
      }
    }
    if (at - first === (point < 0 ? 0 : 1)) return NOT_A_NUMBER;

    let exponent = point < 0 ? 0 : point + 1 - at;
    if ((bytes[at] | LOWER_CASE_BIT) === LOWER_E) {
      at = this.scanExponent(bytes, at + 1);
      if (at === NOT_A_NUMBER) return at;
      exponent += this.value;
    }
    let magnitude = tailDigits === 0 ? scaleShort(head, exponent) : scaleLong(head, tail, tailDigits, exponent);
    if (Number.isNaN(magnitude)) magnitude = Number(bytes.toString('latin1', first, at).replace(',', '.'));
    this.value = magnitude * (1 - 2 * minus);
    return at;
  }

  private view(bytes: Buffer): DataView {
    this.bytes = bytes;
    this.words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return this.words;
  }

  private scanExponent(bytes: Buffer, start: number): number {
    const negative = bytes[start] === MINUS;
    const first = negative || bytes[start] === PLUS ? start + 1 : start;
    let exponent = 0;
    let at = first;
    for (; isDigit(bytes[at]); at++) exponent = exponent * 10 + (bytes[at] - ZERO);
    this.value = negative ? 0 - exponent : exponent;
    return at === first ? NOT_A_NUMBER : at;
  }
}

export function isDigit(byte: number): boolean {
  return (byte - ZERO) >>> 0 <= 9;
}

/** digits * 10^exponent, or NaN when one operation cannot give it. */
function scaleShort(digits: number, exponent: number): number {
  if (exponent === 0) return digits;
  if (Math.abs(exponent) > LARGEST_EXACT_POWER) return Number.NaN;
  return exponent < 0 ? digits / POWERS_OF_TEN[-exponent] : digits * POWERS_OF_TEN[exponent];
}

/** Far above the two roundings in `correction`, and far too small to matter except next to a tie. */
const CORRECTION_DOUBT = 2 ** -40;

/**
 * (head * 10^tailDigits + tail) * 10^exponent, or NaN when in doubt. The digits are held exactly as a sum of two
 * doubles, and the quotient is corrected by its exact remainder.
 */
function scaleLong(head: number, tail: number, tailDigits: number, exponent: number): number {
  if (tailDigits > MOST_TAIL_DIGITS || exponent > 0 || exponent < -LARGEST_EXACT_POWER) return Number.NaN;
  const high = head * POWERS_OF_TEN[tailDigits];
  const low = productError(head, POWERS_OF_TEN[tailDigits]) + tail;
  const divisor = POWERS_OF_TEN[0 - exponent];
  const quotient = high / divisor;
  const remainder = high - quotient * divisor - productError(quotient, divisor);
  const correction = (remainder + low) / divisor;
  const rounded = quotient + correction * (1 - CORRECTION_DOUBT);
  return rounded === quotient + correction * (1 + CORRECTION_DOUBT) ? rounded : Number.NaN;
}

const SPLITTER = 2 ** 27 + 1;

/** What rounding takes away from a * b, exactly (Dekker, 1971). */
function productError(a: number, b: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - a * b + aHigh * bLow + aLow * bHigh + aLow * bLow;
}
