import { type Command, Option, type OptionValues } from 'commander';
import type { Executor } from '../fit/executor.js';
import type { SearchResult } from '../index.js';
import { METHOD_NAMES } from '../selection/search/methods.js';
import { readSettings, searchWithAxes } from '../selection/search/search.js';
import { type Axis, axesOf } from '../selection/search/space.js';
import { withExecutor } from './cluster.js';
import { inFlagTerms } from './failure.js';
import { pointText, rankedTable, scoreText, valueText } from './figures.js';
import {
  ALL_FLAGS,
  addFlags,
  BACKEND_FLAGS,
  BUDGET_FLAGS,
  ESTIMATOR_FLAGS,
  FOLD_FLAGS,
  optionsFrom,
  SEARCH_FLAGS,
  spelling,
} from './flags.js';
import { withFoldRanks } from './fold-ranks.js';
import { writeReport } from './report/page.js';
import { searchable, splitSpace } from './space-flags.js';
import { count, print, tell, withProgressBar } from './terminal.js';
import {
  addValidationCommand,
  aligned,
  estimatorFrom,
  foldOptions,
  printJson,
  readData,
  tellWarnings,
} from './validation.js';

const EXAMPLES = `
To search an option, give its flag a list (1,10,100) or a range (MIN:MAX or MIN:MAX:STEPS). With no list or range,
those of C, nu, gamma and epsilon that have no flag are searched over ranges that suit the data.
--time-limit-seconds limits the whole search.

Examples:
  widemargin tune train.svm --scale standard -o model.wm --report search.html
  widemargin tune train.svm --C 1,10,100 --gamma 0.001:1:4 --refine true
  widemargin tune prices.svm --model svr --scale standard --search pattern --time-limit-seconds 60
  widemargin tune train.svm --scale standard -o model.wm --redis redis://127.0.0.1:6379`;

const TRIALS_LISTED = 10;

export function addTuneCommand(program: Command, signal: AbortSignal): void {
  const command = addValidationCommand(program, 'tune', 'search for the options with the best cross-validated score')
    .option('-o, --output <file>', 'fit the best options to all the rows, and save the model')
    .addOption(
      new Option('--search <method>', 'how to search').choices(METHOD_NAMES).default('grid').helpGroup('Search:'),
    )
    .addHelpText('after', EXAMPLES)
    .action((dataPath: string, flags: OptionValues) =>
      withExecutor(flags, (executor) => tune(dataPath, flags, signal, executor)),
    );
  addFlags(command, SEARCH_FLAGS, FOLD_FLAGS, searchable(ESTIMATOR_FLAGS), BACKEND_FLAGS, BUDGET_FLAGS);
}

async function tune(dataPath: string, flags: OptionValues, signal: AbortSignal, executor?: Executor): Promise<void> {
  const { timeLimitSeconds, ...all } = optionsFrom(flags, ESTIMATOR_FLAGS, BACKEND_FLAGS);
  const { fixed, space } = splitSpace(all);
  const estimator = estimatorFrom(flags, fixed);
  const options = {
    ...(await foldOptions(flags, signal)),
    ...optionsFrom(flags, SEARCH_FLAGS),
    ...{ space, timeLimitSeconds, seed: fixed.seed, method: flags.search, refit: flags.output !== undefined },
  };
  const settings = readSettings(estimator, options);
  // A wrong value should not wait for the data.
  if (settings.space) axesOf(settings.space, estimator);
  const scoring = String(settings.scoring);
  const data = await readData(dataPath, flags, signal);

  const { result, axes } = await withProgressBar('Searching', (onProgress) =>
    searchWithAxes(
      estimator,
      data,
      { ...options, schema: data.schema, sampleWeight: data.sampleWeight, executor, onProgress },
      Object.keys(fixed),
    ),
  );
  const { model, crossValidation: validation, ...found } = result;
  await model?.save(flags.output);
  if (flags.json) await printJson({ scoring, ...found });
  else await print(aligned(rankedTable(found.trials, scoring).slice(0, TRIALS_LISTED + 1)));
  summarize(result, axes, scoring);
  if (model) tell(`Saved the best model, fitted to all ${count(data.X.rows, 'row')}, to ${flags.output}.`);
  if (flags.report === undefined) return;
  await writeReport(flags.report, {
    dataPath,
    data,
    estimator,
    given: fixed,
    scoring,
    validation: withFoldRanks(validation, data.y),
    search: { ...found, axes },
  });
}

function flagOf(option: string): string {
  return ALL_FLAGS.filter(({ name }) => name === option).map(spelling)[0];
}

function typedAxis({ name, range, values, isList }: Axis): string {
  return `${flagOf(name)} ${range && !isList ? `${range.min}:${range.max}:${range.steps}` : values.map(valueText).join()}`;
}

function summarize(result: SearchResult, axes: readonly Axis[], scoring: string): void {
  const { best, trials, stopReason, seconds, warnings } = result;
  const failed = trials.filter((trial) => trial.error !== undefined);
  if (failed.length > 0) {
    const [{ options, error }] = failed;
    tell(`warning: ${count(failed.length, 'trial')} failed. At ${pointText(options)}: ${inFlagTerms(error.message)}`);
  }
  tellWarnings(warnings);
  if (warnings.some((warning) => warning.includes('edge of the space'))) {
    tell(`note: The space was ${axes.map(typedAxis).join(' ')}`);
  }
  const ending = stopReason === 'time-limit' ? ', and stopped at the time limit' : '';
  tell(`Ran ${count(trials.length, 'trial')} in ${seconds.toFixed(2)} s${ending}.`);
  const typed = Object.entries(best.options).map(([name, value]) => `${flagOf(name)} ${valueText(value)}`);
  tell(`Best ${scoring}: ${scoreText(best.score)}, with ${typed.join(' ')}`);
}
