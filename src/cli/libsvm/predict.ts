/** svm-predict. */
import { WidemarginError } from '../../core/errors.js';
import { isRegressor, type LibsvmModel } from '../../io/libsvm/model/contents.js';
import { readLibsvmModel } from '../../io/libsvm/model/read.js';
import { writeLines } from '../../io/write-text.js';
import { checkWritable } from '../files.js';
import { print } from '../terminal.js';
import { type Answers, answer } from './answers.js';
import { type Flags, readArguments } from './arguments.js';
import { formatG } from './c-format.js';
import { agreement, noiseModelLines, type Program } from './program.js';
import { FROM_ZERO, readRows } from './rows.js';

const FULL_PRECISION = 17;

export const PREDICT: Program = {
  name: 'predict',
  description: 'write predictions and print their score as svm-predict does',
  files: 'test_file model_file output_file',
  help: `  -b 0|1  answer with the most probable class, and each class's probability (default: 0)
  -q      print nothing`,
  run: predict,
};

async function predict(args: readonly string[], signal: AbortSignal): Promise<void> {
  const given = { probability: false, quiet: false };
  const flags: Flags = {
    b: (read) => Object.assign(given, { probability: read.choice([false, true]) }),
    q: () => Object.assign(given, { quiet: true }),
  };
  const [dataPath, modelPath, outputPath] = readArguments(args, flags, PREDICT.files);
  await checkWritable(outputPath, [dataPath, modelPath]);
  const model = await readLibsvmModel(modelPath, FROM_ZERO, signal);
  if (given.probability && !model.probA) {
    throw new WidemarginError(
      'INVALID_MODEL_FILE',
      model.type === 'one_class'
        ? `${modelPath} is a one-class model, whose probabilities are not supported. Predict without -b 1.`
        : `${modelPath} has no probabilities. Train with -b 1, or predict without.`,
    );
  }
  const rows = await readRows(dataPath, signal, { dense: model.kernel.name === 'precomputed', schema: FROM_ZERO });
  const answers = await answer(model, rows, given.probability, signal);
  await writeLines(outputPath, outputLines(model, answers), { signal });
  if (!given.quiet) await print([...remarks(model, given.probability), ...scoreLines(model, answers, rows.y)]);
}

function* outputLines({ labels = [] }: LibsvmModel, { predictions, probabilities }: Answers): Generator<string> {
  if (probabilities) yield `labels ${labels.join(' ')}`;
  for (const [row, prediction] of predictions.entries()) {
    const own = probabilities?.subarray(row * labels.length, (row + 1) * labels.length) ?? [];
    yield [formatG(prediction, FULL_PRECISION), ...Array.from(own, (probability) => formatG(probability))].join(' ');
  }
}

function remarks({ type, probA }: LibsvmModel, probability: boolean): string[] {
  if (!probA) return [];
  if (!probability) return ['Model supports probability estimates, but disabled in prediction.'];
  return isRegressor(type) ? noiseModelLines(formatG(probA[0])) : [];
}

function scoreLines({ type }: LibsvmModel, { predictions }: Answers, y: Float64Array): string[] {
  const { correct, percent, meanSquaredError, squaredCorrelation } = agreement(predictions, y);
  if (!isRegressor(type)) return [`Accuracy = ${formatG(percent)}% (${correct}/${y.length}) (classification)`];
  return [
    `Mean squared error = ${formatG(meanSquaredError)} (regression)`,
    `Squared correlation coefficient = ${formatG(squaredCorrelation)} (regression)`,
  ];
}
