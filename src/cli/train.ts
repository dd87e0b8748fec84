import { type Command, Option, type OptionValues } from 'commander';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { fitAny } from '../fit/estimator.js';
import { configure, type Executor, type Model } from '../index.js';
import { stateOf } from '../models/base-model.js';
import { addClusterFlags, withExecutor } from './cluster.js';
import { addDataFlags, DATA_HELP, readRows, streamRows, trainingOptions } from './data.js';
import { ESTIMATORS, estimatorWith } from './estimators.js';
import { inFlagTerms } from './failure.js';
import { checkWritable } from './files.js';
import { addFlags, BACKEND_FLAGS, BUDGET_FLAGS, ESTIMATOR_FLAGS, optionsFrom } from './flags.js';
import { factsOf, toJsonValue } from './info.js';
import { count, print, rounded, tell, withProgressBar } from './terminal.js';

const EXAMPLES = `
Examples:
  widemargin train train.svm -o model.wm --scale standard
  widemargin train people.csv -o model.wm --target income --ignore id --scale standard
  widemargin train train.svm.gz -o model.wm --C 10 --gamma 0.05 --class-weight balanced
  widemargin train prices.svm -o prices.wm --model svr --epsilon 0.5
  widemargin train huge.svm.gz -o model.wm --model fixed-size-lssvc --centers 1000 --stream
  widemargin train part-*.svm.gz -o model.wm --model linear-svc --shards --redis redis://127.0.0.1:6379`;

export function addTrainCommand(program: Command, signal: AbortSignal): void {
  const command = program
    .command('train')
    .description('fit a model to a data file and save it')
    .argument('<data...>', DATA_HELP)
    .requiredOption('-o, --output <file>', 'where to save the model')
    .addOption(new Option('--model <name>', 'the estimator').choices(Object.keys(ESTIMATORS)).default('svc'))
    .addOption(
      new Option('--stream', 'fixed-size models: read the file in passes, and never hold all of it').conflicts('redis'),
    )
    .addOption(
      new Option(
        '--shards',
        'fixed-size and linear models: the data is in several files, read one at a time',
      ).conflicts('stream'),
    )
    .option('--json', 'print the model and the report of its fit as JSON')
    .addHelpText('after', EXAMPLES)
    .action((paths: string[], flags: OptionValues) =>
      withExecutor(flags, (executor) => train(paths, flags, signal, executor)),
    );
  addDataFlags(command);
  addClusterFlags(command);
  addFlags(command, ESTIMATOR_FLAGS, BACKEND_FLAGS, BUDGET_FLAGS);
}

async function train(paths: string[], flags: OptionValues, signal: AbortSignal, executor?: Executor): Promise<void> {
  if (paths.length > 1 && !flags.shards) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `train takes one data file, but got ${paths.length}. For several, add --shards.`,
    );
  }
  configure(optionsFrom(flags, BUDGET_FLAGS));
  const fitTo = (flags.shards ? sharded : flags.stream ? streamed : inMemory)(
    flags,
    optionsFrom(flags, ESTIMATOR_FLAGS, BACKEND_FLAGS),
  );
  await checkWritable(flags.output, paths, '--output');

  const { model, rows, warnings } = await fitTo(paths, signal, executor);
  throwIfAborted(signal);
  await model.save(flags.output);

  for (const warning of model.report.warnings) tell(`warning: ${inFlagTerms(warning)}`);
  describeTable(model, flags);
  summarize(model, rows);
  const { vectorCount } = model;
  const weights = stateOf(model)?.body.kind === 'linear' && model.weights;
  const contents = weights ? count(weights.data.length, 'weight') : count(vectorCount, 'support vector');
  tell(`Saved ${contents} to ${flags.output}.`);
  if (!flags.json) return;
  const facts = { output: flags.output, rows, ...factsOf(model), warnings: [...warnings, ...model.report.warnings] };
  await print([JSON.stringify(facts, toJsonValue, 2)]);
}

type FitToFile = (
  paths: readonly string[],
  signal: AbortSignal,
  executor?: Executor,
) => Promise<{ model: Model; rows: number; warnings: readonly string[] }>;

function inMemory(flags: OptionValues, options: object): FitToFile {
  const estimator = new ESTIMATORS[flags.model](options);
  return async ([dataPath], signal, executor) => {
    const data = await readRows(dataPath, flags, signal);
    const model = await withProgressBar('Training', (onProgress) =>
      fitAny(estimator, data, { schema: data.schema, sampleWeight: data.sampleWeight, signal, executor, onProgress }),
    );
    return { model, rows: data.X.rows, warnings: data.warnings };
  };
}

function sharded(flags: OptionValues, options: object): FitToFile {
  const estimator = estimatorWith('fitShards', '--shards', flags.model, options);
  return async (paths, signal, executor) => {
    const model = await withProgressBar('Training', (onProgress) =>
      estimator.fitShards(paths, { ...trainingOptions(flags), signal, executor, onProgress }),
    );
    return { model, rows: stateOf(model)?.trainingRows ?? 0, warnings: [] };
  };
}

function streamed(flags: OptionValues, options: object): FitToFile {
  const estimator = estimatorWith('fitStream', '--stream', flags.model, options);
  return async ([dataPath], signal) => {
    const { batches, rows, schema, warnings } = await streamRows(dataPath, flags, signal);
    const model = await withProgressBar('Training', (onProgress) =>
      estimator.fitStream(batches, { schema, signal, onProgress }),
    );
    return { model, rows, warnings };
  };
}

/** Shows what was inferred, so that a wrong guess does not pass unseen. */
function describeTable({ schema: { columns }, task }: Model, flags: OptionValues): void {
  if (!columns) return;
  const features = columns.filter(({ role }) => role === 'feature');
  const coded = features.filter(({ categories }) => categories).length;
  const at = columns.findIndex(({ role }) => role === 'target');
  const name = columns[at]?.name === undefined ? `column ${at + 1}` : describe(columns[at].name);
  const kinds = `${count(features.length - coded, 'numeric feature')} and ${count(coded, 'text feature')}`;
  tell(`Read ${kinds}${at < 0 ? '' : `, with ${name} as the target`}.`);
  if (task === 'one-class' && flags.target === undefined) {
    tell(`warning: A one-class model does not use its target. If ${name} is a feature, add --no-target.`);
  }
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
