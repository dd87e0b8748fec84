import { type Command, Option, type OptionValues } from 'commander';
import { throwIfAborted, WidemarginError } from '../data/errors.js';
import { configure, type Model, streamDataset } from '../index.js';
import { ESTIMATORS, STREAMING_ESTIMATORS } from './estimators.js';
import { inFlagTerms } from './failure.js';
import { checkWritable, readRows } from './files.js';
import { addFlags, BACKEND_FLAGS, BUDGET_FLAGS, ESTIMATOR_FLAGS, optionsFrom } from './flags.js';
import { count, rounded, tell, withProgressBar } from './terminal.js';

const EXAMPLES = `
Examples:
  widemargin train train.svm -o model.wm --scale standard
  widemargin train train.svm.gz -o model.wm --C 10 --gamma 0.05 --class-weight balanced
  widemargin train prices.svm -o prices.wm --model svr --epsilon 0.5
  widemargin train huge.svm.gz -o model.wm --model fixed-size-lssvc --centers 1000 --stream`;

export function addTrainCommand(program: Command, signal: AbortSignal): void {
  const command = program
    .command('train')
    .description('fit a model to a data file and save it')
    .argument('<data>', 'LIBSVM text, plain or gzipped')
    .requiredOption('-o, --output <file>', 'where to save the model')
    .addOption(new Option('--model <name>', 'the estimator').choices(Object.keys(ESTIMATORS)).default('svc'))
    .option('--stream', 'fixed-size models: read the file in passes, and never hold all of it')
    .addHelpText('after', EXAMPLES)
    .action((dataPath: string, flags: OptionValues) => train(dataPath, flags, signal));
  addFlags(command, ESTIMATOR_FLAGS, BACKEND_FLAGS, BUDGET_FLAGS);
}

async function train(dataPath: string, flags: OptionValues, signal: AbortSignal): Promise<void> {
  configure(optionsFrom(flags, BUDGET_FLAGS));
  const fitTo = (flags.stream ? streamed : inMemory)(flags, optionsFrom(flags, ESTIMATOR_FLAGS, BACKEND_FLAGS));
  await checkWritable(flags.output, dataPath);

  const { model, rows } = await fitTo(dataPath, signal);
  throwIfAborted(signal);
  await model.save(flags.output);

  for (const warning of model.report.warnings) tell(`warning: ${inFlagTerms(warning)}`);
  summarize(model, rows);
  const { weights, vectorCount } = model;
  const contents = weights ? count(weights.data.length, 'weight') : count(vectorCount, 'support vector');
  tell(`Saved ${contents} to ${flags.output}.`);
}

type FitToFile = (dataPath: string, signal: AbortSignal) => Promise<{ model: Model; rows: number }>;

function inMemory(flags: OptionValues, options: object): FitToFile {
  const fitTo = ESTIMATORS[flags.model](options);
  return async (dataPath, signal) => {
    const data = await readRows(dataPath, flags.kernel, signal);
    const model = await withProgressBar('Training', (onProgress) =>
      fitTo(data, { schema: data.schema, signal, onProgress }),
    );
    return { model, rows: data.X.rows };
  };
}

function streamed(flags: OptionValues, options: object): FitToFile {
  const Estimator = STREAMING_ESTIMATORS[flags.model];
  if (!Estimator) {
    const choices = Object.keys(STREAMING_ESTIMATORS).join(' or ');
    throw new WidemarginError('INVALID_OPTION', `--stream needs --model ${choices}, but got ${flags.model}.`);
  }
  const estimator = new Estimator(options);
  return async (dataPath, signal) => {
    const { batches, rows, schema } = await withProgressBar('Scanning', (onProgress) =>
      streamDataset(dataPath, { signal, onProgress }),
    );
    const model = await withProgressBar('Training', (onProgress) =>
      estimator.fitStream(batches, { schema, signal, onProgress }),
    );
    return { model, rows };
  };
}

function summarize(model: Model, rows: number): void {
  const { converged, stopReason, iterations, objective, seconds, backend, simd, threads } = model.report;
  const shape = [count(rows, 'row'), count(model.schema.width, 'column')];
  if (model.task === 'classification') shape.push(count(model.classes.length, 'class', 'classes'));
  const engine = [`${backend} backend`, ...(backend === 'native' ? [simd] : []), count(threads, 'thread')];
  const ending = converged ? 'Converged' : `Stopped without converging (${stopReason})`;
  tell(`Trained ${model.estimator} on ${shape.join(', ')} in ${seconds.toFixed(2)} s (${engine.join(', ')}).`);
  const reached = objective === undefined ? '' : `, with objective ${rounded(objective)}`;
  tell(`${ending} after ${count(iterations, 'iteration')}${reached}.`);
}
