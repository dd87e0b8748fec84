import type { Command, OptionValues } from 'commander';
import { viewRows } from '../data/matrix.js';
import { configure, loadModel, type Matrix, type Model, WidemarginError } from '../index.js';
import { readRows } from './files.js';
import { addFlags, BACKEND_FLAGS, BUDGET_FLAGS, optionsFrom } from './flags.js';
import { describeScore } from './score.js';
import { type OnProgress, print, tell, withProgressBar } from './terminal.js';

const EXAMPLES = `
The score against the file's labels goes to standard error.

Examples:
  widemargin predict model.wm test.svm > predictions.txt
  widemargin predict model.wm test.svm.gz --decision-values | head`;

/** Slices double until one takes this long, so that output flows and Ctrl-C is heard whatever the model's size. */
const SLICE_MILLISECONDS = 100;
const FIRST_SLICE_ROWS = 64;

export function addPredictCommand(program: Command, signal: AbortSignal): void {
  const command = program
    .command('predict')
    .description('print one prediction for each row of a data file')
    .argument('<model>', 'a model file')
    .argument('<data>', 'LIBSVM text, plain or gzipped')
    .option('--decision-values', 'follow each prediction with its decision values, separated by tabs')
    .option('--probabilities', 'follow each prediction with the probability of each class, separated by tabs')
    .addHelpText('after', EXAMPLES)
    .action((modelPath: string, dataPath: string, flags: OptionValues) => predict(modelPath, dataPath, flags, signal));
  addFlags(command, BACKEND_FLAGS, BUDGET_FLAGS);
}

async function predict(modelPath: string, dataPath: string, flags: OptionValues, signal: AbortSignal): Promise<void> {
  configure(optionsFrom(flags, BUDGET_FLAGS));
  const model = await loadModel(modelPath, optionsFrom(flags, BACKEND_FLAGS));
  const extras = extraColumns(model, flags);
  const { X, y } = await readRows(dataPath, model.kernel.name, signal, model.schema);
  if (X.columns > model.schema.width) {
    tell(`warning: ${dataPath} has ${X.columns} columns, but the model was trained on ${model.schema.width}.`);
  }

  const run = (onProgress?: OnProgress) => printPredictions(model, X, extras, signal, onProgress);
  // Predictions on the terminal show their own progress, and a bar would be drawn over them.
  const predictions = await (process.stdout.isTTY ? run() : withProgressBar('Predicting', run));
  if (predictions) tell(describeScore(model, predictions.flat(), y));
}

type Columns = (X: Matrix) => Float64Array;

function extraColumns(model: Model, flags: OptionValues): Columns[] {
  const decisions = flags.decisionValues ? [(X: Matrix) => model.decisionFunction(X)] : [];
  if (!flags.probabilities) return decisions;
  if (model.task === 'classification') return [...decisions, (X) => model.predictProba(X)];
  throw new WidemarginError(
    'INVALID_OPTION',
    `--probabilities needs a classifier, but the model is a ${model.estimator}.`,
  );
}

/** Returns each row's predictions, or undefined if standard output was closed before the last one. */
async function printPredictions(
  model: Model,
  X: Matrix,
  extras: readonly Columns[],
  signal: AbortSignal,
  onProgress?: OnProgress,
): Promise<unknown[][] | undefined> {
  const predictions: unknown[][] = [];
  let sliceRows = FIRST_SLICE_ROWS;
  while (predictions.length < X.rows) {
    const started = performance.now();
    const slice = viewRows(X, predictions.length, Math.min(X.rows, predictions.length + sliceRows));
    const predicted = byRow(await model.predictAsync(slice, { signal }), slice.rows);
    const columns = [predicted, ...extras.map((compute) => byRow(compute(slice), slice.rows))];
    const lines = predicted.map((_, row) => columns.flatMap((values) => values[row]).join('\t'));
    if (performance.now() - started < SLICE_MILLISECONDS) sliceRows *= 2;
    if (!(await print(lines))) return undefined;
    for (const prediction of predicted) predictions.push(prediction);
    onProgress?.({ fraction: predictions.length / X.rows });
  }
  return predictions;
}

function byRow(values: ArrayLike<unknown>, rows: number): unknown[][] {
  const [all, width] = [Array.from(values), values.length / rows];
  return Array.from({ length: rows }, (_, row) => all.slice(row * width, (row + 1) * width));
}
