/** Says why the row coder refused a row or a cell, and what to do. */
import { describe } from '../../core/errors.js';
import { isDate } from './column-meaning.js';
import type { Field } from './fields.js';
import { isMissing, looksNumeric } from './numbers.js';

export function explainShape(cells: readonly string[], width: number, isAligned: boolean): string {
  const { length } = cells;
  const sentences = [`The row has ${length} ${length === 1 ? 'cell' : 'cells'}, but the table has ${width} columns.`];
  if (isAligned) {
    sentences.push(
      'The file is split at white space, so write NA in an empty cell, and put a name or a value with a space in double quotes. Remove a row that is a note or a total.',
    );
    if (length === width + 1)
      sentences.push('If rows start with a name, as R writes them, start the header with "" and a space.');
  } else if (length < width) {
    sentences.push('Complete the row, or remove it if it is a note or a total.');
  } else {
    sentences.push(
      'If a value such as 1,234 holds the delimiter, put it in quotes. If the table starts further down or is split wrongly, set option skipLines or option delimiter.',
    );
    if (length === width + 1)
      sentences.push('If rows start with a name, as R writes them, start the header with a delimiter.');
    if (cells.includes(''))
      sentences.push("If runs of spaces or tabs align the columns, set option delimiter: 'whitespace'.");
  }
  if (cells.some((cell) => cell.includes('\n'))) {
    sentences.push('A quote joins this line to the next. If quotes are text, set option quotes: false.');
  }
  return sentences.join(' ');
}

export function explainLack(text: string, { role, categories, declared, missingMark }: Field): string {
  const fill = role === 'feature' ? ", or fill such cells with option missing: 'mean' or a number" : '';
  const cure = `Correct it, or drop such rows with option missing: 'drop'${fill}.`;
  if (text === '') return `The cell is empty. ${cure}`;
  if (text === missingMark) return `${describe(text)} marks a missing value. ${cure}`;
  if (categories) return `${describe(text)} marks a missing label. ${cure} If it is a class, set option categorical.`;
  const mayBeText = role !== 'weight' && !declared && !isMissing(text);
  const asText = mayBeText ? ' If the column holds text, name it in option categorical.' : '';
  if (looksNumeric(text)) {
    if (mayBeText && isDate(text))
      return `${describe(text)} is a date. Name the column in option ignore or option categorical.`;
    return `${describe(text)} is not a plain number. Save the column without units or formatting.${asText}`;
  }
  return `${describe(text)} is not a number. ${cure}${asText}`;
}
