/** Tells when two pieces of text are one value, written in two ways. */

const DECIMAL = /^([+\u2212-]?)(?=[.,]?\d)(\d*)(?:[.,](\d*))?(?:e([+-]?\d{1,4}))?$/i;
const GROUPED = /^[+\u2212-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;

/** A key that all ways to write one number share. It is exact at any length. Undefined for what is no number. */
export function numberKey(text: string): string | undefined {
  const match = DECIMAL.exec(GROUPED.test(text) ? text.replaceAll(',', '') : text);
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = whole + fraction;
  const first = digits.search(/[1-9]/);
  if (first < 0) return '0';
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return `${sign === '' || sign === '+' ? '' : '-'}.${digits.slice(first, end)}e${Number(exponent) + whole.length - first}`;
}

/** Codes such as 007 have them, and amounts do not. */
export function hasLeadingZeros(text: string): boolean {
  return /^[+-]?0\d+$/.test(text);
}

/** A key that words share if they differ only in letter case or width, in what separates them, or in a full stop at the end. */
export function wordKey(text: string): string {
  return text
    .normalize('NFKC')
    .toUpperCase()
    .replace(/(?<!\d)[\s_]|[\s_](?!\d)|\p{Cf}|(?<=\p{L})-(?=\p{L})|(?<=\p{L})\.$/gu, '');
}
