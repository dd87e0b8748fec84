/** What `cv` and `tune` share. */
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Command, Option, type OptionValues } from 'commander';
import { fileError, WidemarginError } from '../core/errors.js';
import type { AnyEstimator } from '../fit/estimator.js';
import { configure, type Dataset } from '../index.js';
import { addClusterFlags } from './cluster.js';
import { addDataFlags, DATA_HELP, readRows } from './data.js';
import { ESTIMATORS } from './estimators.js';
import { inFlagTerms } from './failure.js';
import { checkWritable } from './files.js';
import { BUDGET_FLAGS, FOLD_FLAGS, optionsFrom } from './flags.js';
import { toJsonValue } from './info.js';
import { print, tell } from './terminal.js';

export function addValidationCommand(program: Command, name: string, description: string): Command {
  const command = program
    .command(name)
    .description(description)
    .argument('<data>', DATA_HELP)
    .addOption(new Option('--model <name>', 'the estimator').choices(Object.keys(ESTIMATORS)).default('svc'))
    .option('--report <file>', 'write a self-contained HTML page of charts')
    .option('--json', 'print JSON, with numbers in full');
  addDataFlags(command);
  addClusterFlags(command);
  return command;
}

export function estimatorFrom(flags: OptionValues, options: object): AnyEstimator {
  return new ESTIMATORS[flags.model](options);
}

/** The options of `crossValidate` that the flags spell. */
export async function foldOptions(flags: OptionValues, signal: AbortSignal): Promise<Record<string, unknown>> {
  const groups = flags.groups === undefined ? undefined : await readGroups(flags.groups);
  return { ...optionsFrom(flags, FOLD_FLAGS), groups, seed: flags.seed, signal };
}

async function readGroups(path: string): Promise<string[]> {
  const text = await readFile(path, 'utf8').catch((cause) => {
    throw fileError('read --groups', path, cause);
  });
  return text
    .trimEnd()
    .split('\n')
    .map((line) => line.trim());
}

/** Checks the outputs first, since the data may take long to read. */
export async function readData(dataPath: string, flags: OptionValues, signal: AbortSignal): Promise<Dataset> {
  configure(optionsFrom(flags, BUDGET_FLAGS));
  if (flags.output && flags.report && resolve(flags.output) === resolve(flags.report)) {
    throw new WidemarginError('INVALID_OPTION', '--report and --output name the same file. Give each its own.');
  }
  if (flags.output !== undefined) await checkWritable(flags.output, [dataPath], '--output');
  if (flags.report !== undefined) await checkWritable(flags.report, [dataPath], '--report');
  return readRows(dataPath, flags, signal);
}

export function tellWarnings(warnings: readonly string[]): void {
  for (const warning of warnings)
    tell(`warning: ${inFlagTerms(warning).replace(/\{ min: (\S+), max: (\S+) \}/, '$1:$2')}`);
}

export function printJson(value: object): Promise<boolean> {
  return print([JSON.stringify(value, toJsonValue, 2)]);
}

/** Lines of aligned columns. The first row holds the headings. */
export function aligned(rows: readonly string[][]): string[] {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join('  ')
      .trimEnd(),
  );
}
