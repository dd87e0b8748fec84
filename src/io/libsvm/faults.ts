/** Says why the LIBSVM parser refused a field. Each function takes the line from that field onwards. */
import { describe } from '../../core/errors.js';
import { MAX_INDEX } from '../../data/matrix.js';

/** Bounds what is held while waiting for a field to end. No double needs a tenth of it. */
export const LONGEST_FIELD = 16_384;
/** In bytes. It holds over two million values at full precision, and bounds the memory of a line that never ends. */
export const LONGEST_LINE = 2 ** 26;
export const LINE_TOO_LONG = `The line is longer than ${LONGEST_LINE / 2 ** 20} MB. Check that the file's rows end in line breaks.`;

const FORMAT = 'A line must read "label index:value index:value ...".';
export const READ_AS_TABLE = 'Use readDataset or widemargin train, and leave option format out.';
const NOT_A_TABLE = `This looks like a CSV file or another table, but LIBSVM text is expected. ${FORMAT} For a table use readDataset or widemargin train, with option format: 'csv'.`;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(nan|inf|infinity|na|n\/a|null|none|\?)$/i;

export function explainLabel(text: string): string {
  const field = firstField(text);
  const hasPairs = /\d:/.test(text);
  if (isBinary(text))
    return `This is binary data, but LIBSVM text is expected. ${FORMAT} Export the data as that, or as CSV.`;
  if (!hasPairs && /[,;\t]/.test(text)) return `Found ${describe(text)}. ${NOT_A_TABLE}`;
  if (/^\d+:/.test(field)) {
    return `The line starts with ${describe(field)} and has no label. If the label is unknown, write 0.`;
  }
  if (/^[+-]?\d+(,[+-]?\d*)+$/.test(field)) {
    return `The label ${describe(field)} has a comma. Multi-label data is not supported, and decimals take a point.`;
  }
  const isWord = hasPairs && /^[a-z]/i.test(field) && !NOT_FINITE.test(field);
  return `The label ${explainNumber(field)}${isWord ? ' Give each class a number.' : ''}`;
}

export function explainFeature(text: string): string {
  const field = firstField(text);
  const colon = field.indexOf(':');
  if (colon < 0)
    return `Found ${describe(field)} in place of index:value. ${text.includes(':') ? FORMAT : NOT_A_TABLE}`;
  const [index, value] = [field.slice(0, colon), field.slice(colon + 1)];
  if (index === 'qid') return `The qid must be a number, but is ${describe(value)}.`;
  if (!/^\d+$/.test(index) || Number(index) > MAX_INDEX) {
    return `The index in ${describe(field)} must be an integer from 0 to ${MAX_INDEX}.`;
  }
  if (value === '') return `Index ${Number(index)} has no value after its colon. ${FORMAT}`;
  return `At index ${Number(index)}, the value ${explainNumber(value)}`;
}

/** Completes "The value ...". */
function explainNumber(text: string): string {
  const shown = describe(text);
  if (text.length > LONGEST_FIELD / 2) return `${shown} is too long to be a number. ${FORMAT}`;
  if (NOT_FINITE.test(text)) return `${shown} is not a finite number. Fill in missing values, or remove their rows.`;
  if (DECIMAL.test(text)) {
    return `${shown} is too large for ${Number.isFinite(Number(text)) ? 'single' : 'double'} precision. Rescale the data.`;
  }
  if (/^[+-]?\d+,\d+$/.test(text)) return `${shown} has a comma. Write decimals with a point, and do not group digits.`;
  const foreign = /[^ -~]/u.exec(text)?.[0].codePointAt(0);
  if (foreign === undefined) return `${shown} is not a number. ${FORMAT}`;
  const character = `U+${foreign.toString(16).toUpperCase().padStart(4, '0')}`;
  return `${shown} is not a number: it holds the character ${character}. Use plain ASCII digits, signs and spaces.`;
}

function firstField(text: string): string {
  return text.split(/[ \t]/, 1)[0];
}

function isBinary(text: string): boolean {
  return text.startsWith('\ufffd') || /(?!\t)\p{Cc}/u.test(text);
}
