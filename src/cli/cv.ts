import type { Command, OptionValues } from 'commander';
import { parseOptions } from '../core/options.js';
import { specOf } from '../fit/estimator.js';
import type { Executor } from '../fit/executor.js';
import { crossValidate } from '../index.js';
import { settingsRules } from '../selection/input.js';
import { withExecutor } from './cluster.js';
import { deviationOf, scoreText } from './figures.js';
import { addFlags, BACKEND_FLAGS, BUDGET_FLAGS, ESTIMATOR_FLAGS, FOLD_FLAGS, optionsFrom } from './flags.js';
import { withFoldRanks } from './fold-ranks.js';
import { writeReport } from './report/page.js';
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
Examples:
  widemargin cv train.svm --scale standard --C 10
  widemargin cv train.svm --folds 10 --scoring roc-auc --report cv.html
  widemargin cv prices.svm --model svr --time-ordered true --json`;

/** Leave-one-out would list every row. */
const MOST_FOLDS_LISTED = 30;

export function addCvCommand(program: Command, signal: AbortSignal): void {
  const command = addValidationCommand(program, 'cv', 'score a model by cross-validation')
    .addHelpText('after', EXAMPLES)
    .action((dataPath: string, flags: OptionValues) =>
      withExecutor(flags, (executor) => cv(dataPath, flags, signal, executor)),
    );
  addFlags(command, FOLD_FLAGS, ESTIMATOR_FLAGS, BACKEND_FLAGS, BUDGET_FLAGS);
}

async function cv(dataPath: string, flags: OptionValues, signal: AbortSignal, executor?: Executor): Promise<void> {
  const given = optionsFrom(flags, ESTIMATOR_FLAGS, BACKEND_FLAGS);
  const estimator = estimatorFrom(flags, given);
  const options = await foldOptions(flags, signal);
  const scoring = String(parseOptions('cv', options, settingsRules('cv', estimator)).scoring);
  const data = await readData(dataPath, flags, signal);

  const started = performance.now();
  const result = await withProgressBar('Cross-validating', (onProgress) =>
    crossValidate(estimator, data.X, data.y, {
      ...options,
      schema: data.schema,
      sampleWeight: data.sampleWeight,
      executor,
      onProgress,
    }),
  );
  const seconds = (performance.now() - started) / 1000;
  const { score, scores, converged, iterations, warnings } = result;
  tellWarnings(warnings);
  tell(`Cross-validated ${specOf(estimator).estimator} on ${count(data.X.rows, 'row')} in ${seconds.toFixed(2)} s.`);

  if (flags.json) await printJson({ scoring, score, scores, converged, iterations, seconds, warnings });
  else await print(aligned(foldTable(scoring, score, scores)));
  if (flags.report === undefined) return;
  const validation = withFoldRanks(result, data.y);
  await writeReport(flags.report, { dataPath, data, estimator, given, scoring, validation });
}

function foldTable(scoring: string, score: number, scores: readonly number[]): string[][] {
  const heading = ['fold', scoring];
  if (scores.length === 1) return [heading, ['all', scoreText(score)]];
  const folds = scores.length > MOST_FOLDS_LISTED ? [] : scores.map((each, fold) => [String(fold), scoreText(each)]);
  return [heading, ...folds, ['mean', scoreText(score)], ['deviation', scoreText(deviationOf(scores))]];
}
