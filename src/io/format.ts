/** Tells tables, ARFF and LIBSVM text apart, and refuses other formats by name. */
import { WidemarginError } from '../core/errors.js';
import type { Schema } from '../data/schema.js';
import { foreignFormat } from './foreign-formats.js';
import { READ_AS_TABLE } from './libsvm/faults.js';
import { alignedRows } from './table/aligned.js';
import { TABLE_RULES, type TableOptions } from './table/options.js';
import type { TextFile } from './text-file.js';

export type Format = 'auto' | 'libsvm' | 'csv' | 'tsv' | 'arff';

interface Hints extends TableOptions {
  readonly format: Format;
  readonly schema?: Schema;
  readonly signal?: AbortSignal;
}

const JUDGED_LINES = 20;
/** Faulty labels and values count too, so that LIBSVM's parser names the fault and they do not become categories. */
const LABEL = /(?:[+-]?[\d,]*(?:\.\d*)?(?:e[+-]?\d+)?|[a-z_]\w*|\d+:[^\s,;|]*)/.source;
const PAIR = /\s+(?:qid|\d+):[^\s,;|:]*(?:,\d+)?/.source;
/** One pair is not enough: it may be a table's time of day. */
const LABEL_AND_PAIRS = new RegExp(`^${LABEL}${PAIR}(?:${PAIR}(?:\\s|$)|$)`, 'i');
const JUDGED_CHARACTERS = 1000;
const TABLE_NAME = /\.(csv|tsv)(\.gz)?$/i;

/** Opens the file. It refuses the options of tables for LIBSVM text. */
export async function formatOf(file: TextFile, hints: Hints): Promise<Exclude<Format, 'auto'>> {
  const { format, schema, signal } = hints;
  const head = (await file.head(signal)).toString('latin1');
  const foreign = foreignFormat(head);
  const insistsOnTable = format === 'csv' || format === 'tsv' || hints.skipLines !== undefined;
  if (foreign && !(foreign.isText && insistsOnTable))
    throw file.invalid(`The file is ${foreign.name}. ${foreign.cure}`);
  const option = (Object.keys(TABLE_RULES) as (keyof TableOptions)[]).find((name) => hints[name] !== undefined);
  const isExpected = option !== undefined || schema?.columns !== undefined || TABLE_NAME.test(String(file.path));
  if (format === 'auto' && !insistsOnTable && looksLikeArff(head)) return 'arff';
  if (format === 'auto' && looksLikeTable(head, isExpected)) return 'csv';
  if (format !== 'auto' && format !== 'libsvm') return format;
  if (looksLikeArff(head)) throw file.invalid(`The file is ARFF, but LIBSVM text is expected. ${READ_AS_TABLE}`);
  if (option === undefined) return 'libsvm';
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option ${option} is for tables, but ${file.path} is read as LIBSVM text. If it is a table, set option format: 'csv'.`,
  );
}

/** The comments at the top may be longer than the head. */
function looksLikeArff(head: string): boolean {
  const first = head.split(/[\r\n]+/).find((line) => !/^[ \t]*(%|$)/.test(line));
  return first === undefined ? head.includes('%') : /^[ \t]*@(relation|attribute)([ \t]|$)/i.test(first);
}

function looksLikeTable(head: string, isExpected: boolean): boolean {
  const lines = head
    .split(/[\r\n]+/)
    .map((line) => line.slice(0, JUDGED_CHARACTERS).split('#', 1)[0].trim())
    .filter((line) => line !== '')
    .slice(0, JUDGED_LINES);
  const others = lines.filter((line) => !LABEL_AND_PAIRS.test(line));
  const withPairs = lines.length - others.length;
  if (withPairs === 0 && (isExpected || /^"?sep=/i.test(head))) return true;
  // After a number, a field with a colon is more likely a faulty pair than a time of day.
  const isPairless = withPairs === 0 && !head.includes('\0') && lines.length > 1;
  const aligned = isPairless ? alignedRows(lines.join('\n')) : undefined;
  if (aligned?.every(({ cells }) => !cells[1].includes(':') || /^\d+[-/.]\d+[-/.]\d+$|^[^\d.+-]/.test(cells[0])))
    return true;
  return (
    !head.includes('\0') && others.filter((line) => /[,;|\t]|^[\d.+-]+ +[\d.+-]+( |$)/.test(line)).length > withPairs
  );
}
