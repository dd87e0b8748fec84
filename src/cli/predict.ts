import type { Command, OptionValues } from 'commander';
import { viewRows } from '../data/matrix.js';
import { configure, loadModel, type Matrix, type Model } from '../index.js';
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
    .addHelpText('after', EXAMPLES)
    .action((modelPath: string, dataPath: string, flags: OptionValues) => predict(modelPath, dataPath, flags, signal));
  addFlags(command, BACKEND_FLAGS, BUDGET_FLAGS);
}

async function predict(modelPath: string, dataPath: string, flags: OptionValues, signal: AbortSignal): Promise<void> {
  configure(optionsFrom(flags, BUDGET_FLAGS));
  const model = await loadModel(modelPath, optionsFrom(flags, BACKEND_FLAGS));
  const { X, y } = await readRows(dataPath, model.kernel.name, signal, model.schema);
  if (X.columns > model.schema.width) {
    tell(`warning: ${dataPath} has ${X.columns} columns, but the model was trained on ${model.schema.width}.`);
  }

  const run = (onProgress?: OnProgress) => printPredictions(model, X, flags.decisionValues, signal, onProgress);
  // Predictions on the terminal show their own progress, and a bar would be drawn over them.
  const predictions = await (process.stdout.isTTY ? run() : withProgressBar('Predicting', run));
  if (predictions) tell(describeScore(model, predictions, y));
}

/** Returns the predictions, or undefined if standard output was closed before the last one. */
async function printPredictions(
  model: Model,
  X: Matrix,
  withDecisionValues: boolean,
  signal: AbortSignal,
  onProgress?: OnProgress,
): Promise<unknown[] | undefined> {
  const predictions: unknown[] = [];
  let sliceRows = FIRST_SLICE_ROWS;
  while (predictions.length < X.rows) {
    const started = performance.now();
    const slice = viewRows(X, predictions.length, Math.min(X.rows, predictions.length + sliceRows));
    const predicted = Array.from<unknown>(await model.predictAsync(slice, { signal }));
    const lines = withDecisionValues ? withValues(predicted, model.decisionFunction(slice)) : predicted.map(String);
    if (performance.now() - started < SLICE_MILLISECONDS) sliceRows *= 2;
    if (!(await print(lines))) return undefined;
    for (const prediction of predicted) predictions.push(prediction);
    onProgress?.({ fraction: predictions.length / X.rows });
  }
  return predictions;
}

function withValues(predicted: unknown[], values: Float64Array): string[] {
  const width = values.length / predicted.length;
  return predicted.map((prediction, row) =>
    [prediction, ...values.subarray(row * width, (row + 1) * width)].join('\t'),
  );
}
