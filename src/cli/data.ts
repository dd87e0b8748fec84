/** How every command reads a data file: `addDataFlags` declares the flags, and `readRows` obeys them. */
import { type Command, Option, type OptionValues } from 'commander';
import { WidemarginError } from '../core/errors.js';
import type { Schema } from '../data/schema.js';
import { type Dataset, type ReadOptions, readData } from '../io/read-dataset.js';
import { type DatasetStream, streamDataset } from '../io/stream-dataset.js';
import { tell, withProgressBar } from './terminal.js';

export const DATA_HELP = 'a table, ARFF or LIBSVM text, plain or gzipped; - for standard input';

interface DataFlag {
  readonly usage: string;
  readonly help: string;
  readonly parse?: (text: string, earlier?: string[]) => unknown;
  /** A model settles the flags of the other use. */
  readonly only?: 'training' | 'prediction';
}

const FLAGS: readonly DataFlag[] = [
  { usage: '--target <column>', help: 'the label column, by name or by position from 1 (default: the last)' },
  { usage: '--no-target', help: 'the table has no label column' },
  { usage: '--weight <column>', help: 'the column of sample weights', only: 'training' },
  { usage: '--ignore <columns>', help: 'columns to leave out, as in id,date', parse: list },
  { usage: '--categorical <columns>', help: 'columns to code as categories', parse: list, only: 'training' },
  { usage: '--numeric <columns>', help: 'columns to read as numbers', parse: list, only: 'training' },
  { usage: '--missing <rule>', help: 'error (default), drop, mean or a number to fill in', parse: numberOrText },
  { usage: '--handle-unknown <rule>', help: 'for a new category: ignore (default) or error', only: 'prediction' },
  { usage: '--format <name>', help: 'auto (default), csv, tsv, arff or libsvm' },
  {
    usage: '--delimiter <character>',
    help: 'between cells, or tab or whitespace (default: detected)',
    parse: delimiter,
  },
  { usage: '--quotes', help: 'a quote at the start of a cell always quotes it (default: detected)' },
  { usage: '--no-quotes', help: 'quotes are text' },
  { usage: '--decimal <mark>', help: '. or , (default: detected)' },
  { usage: '--header', help: 'the first row holds names (default: detected)' },
  { usage: '--no-header', help: 'the first row is data' },
  { usage: '--skip-lines <count>', help: 'lines to pass over at the top', parse: numberOrText },
  { usage: '--encoding <name>', help: 'such as windows-1250 (default: UTF-8, UTF-16 or windows-1252)' },
];

/** The first flag for each option of `readDataset`. */
const SPELLINGS = new Map(
  FLAGS.map(({ usage }) => new Option(usage))
    .filter((option) => !option.negate)
    .map((option) => [option.attributeName(), `--${option.name()}`]),
);

export function addDataFlags(command: Command, use: 'training' | 'prediction' = 'training'): void {
  for (const { usage, help, parse, only = use } of FLAGS) {
    const option = new Option(usage, help).helpGroup('Data:');
    if (only === use)
      command.addOption(
        parse ? option.argParser<unknown>((text, earlier) => parse(text, earlier as string[])) : option,
      );
  }
}

/** Rows to train on. Pass their `schema` and `sampleWeight` on to the fit, which checks the labels: they may be text. */
export async function readRows(path: string, flags: OptionValues, signal: AbortSignal): Promise<Dataset> {
  return read(path, { ...trainingOptions(flags), layout: layoutFor(flags.kernel), signal }, false);
}

/** Opens a file that is read again in each pass, as the flags describe it. */
export async function streamRows(path: string, flags: OptionValues, signal: AbortSignal): Promise<DatasetStream> {
  const options = { ...trainingOptions(flags), signal };
  return warn(await withProgressBar('Scanning', (onProgress) => streamDataset(path, { ...options, onProgress })));
}

/** A label that a table leaves out is NaN or an empty string. */
export function readRowsToPredict(
  path: string,
  flags: OptionValues,
  signal: AbortSignal,
  { schema, kernel }: { readonly schema: Schema; readonly kernel: { readonly name: string } },
): Promise<Dataset> {
  return read(path, { ...optionsOf(flags), schema, layout: layoutFor(kernel.name), signal }, true);
}

/** Rewords "option missing: 'drop'" and the like as flags. Text in double quotes comes from the file, and stays. */
export function inDataFlagTerms(message: string): string {
  const mention = /"(?:[^"\\]|\\.)*"|\b[Oo]ption (\w+)(?:\[\d+\])?(?:: (?:'([^']*)'|(true|false)))?/g;
  return message.replace(mention, (text, name: string, value?: string, truth?: string) => {
    const flag = SPELLINGS.get(name);
    if (flag === undefined) return text;
    if (truth === 'false') return flag.replace('--', '--no-');
    return value === undefined ? flag : `${flag} ${/^\w+$/.test(value) ? value : `'${value}'`}`;
  });
}

async function read(path: string, options: ReadOptions, toPredict: boolean): Promise<Dataset> {
  const data = await withProgressBar('Reading', (onProgress) => readData(path, { ...options, onProgress }, toPredict));
  return warn(data);
}

export function warn<Data extends Pick<Dataset, 'warnings'>>(data: Data): Data {
  for (const warning of data.warnings) tell(`warning: ${inDataFlagTerms(warning)}`);
  return data;
}

function optionsOf(flags: OptionValues): ReadOptions {
  return Object.fromEntries(Array.from(SPELLINGS.keys(), (name) => [name, flags[name]]));
}

export function trainingOptions(flags: OptionValues): ReadOptions {
  if (flags.target !== false || flags.model === 'one-class-svm') return optionsOf(flags);
  throw new WidemarginError('INVALID_OPTION', `--no-target needs --model one-class-svm, but got ${flags.model}.`);
}

/** A precomputed kernel must be dense, however many zeros it has. */
function layoutFor(kernel: unknown): ReadOptions['layout'] {
  return kernel === 'precomputed' ? 'dense' : 'auto';
}

function list(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((name) => name.trim())];
}

function numberOrText(text: string): number | string {
  return text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text);
}

function delimiter(text: string): string {
  return text === 'tab' || text === '\\t' ? '\t' : text;
}
