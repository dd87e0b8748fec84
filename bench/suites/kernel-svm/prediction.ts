/** Prediction against LIBSVM, and against oneDAL at equal precision. */
import { type Demand, failures } from '../../harness/checks.js';
import type { Result } from '../../harness/measure.js';
import { type Precision, SCIKIT_LEARN } from '../../harness/processes.js';
import type { Appendix } from '../../harness/suite.js';
import { median } from '../../harness/timing.js';
import { summarise } from '../../report/summary.js';
import { milliseconds, ratioCell, table } from '../../report/tables.js';

const MOST_DIFFERENCE = 1e-2;
const MOST_CHANGED_SHARE = 1e-3;

type Seconds = (result: Result) => number | undefined;

function ours(precision: Precision): Seconds {
  return ({ ours: { predictions } }) => predictions && median(predictions[precision]);
}

function libsvm({ peers }: Result): number | undefined {
  const seconds = peers[SCIKIT_LEARN]?.predictSeconds;
  return seconds && median(seconds);
}

/** Its fastest model of that precision. A wrong one may have far fewer vectors, so it counts only if all are wrong. */
function onedal(precision: Precision): Seconds {
  return (result) => {
    const trials = result.onedal?.all.filter((trial) => trial.precision === precision) ?? [];
    const right = trials.filter((trial) => trial.right);
    const times = (right.length > 0 ? right : trials).map((trial) => median(trial.predictSeconds ?? []));
    return times.length > 0 ? Math.min(...times) : undefined;
  };
}

function ratio(theirs: Seconds, precision: Precision): Seconds {
  return (result) => {
    const [peer, own] = [theirs(result), ours(precision)(result)];
    return peer && own && peer / own;
  };
}

/** A regressor has no classes, and only a model of one machine has a decision value to compare. */
function faults({ case: { name }, ours: { predictions } }: Result): string[] {
  const { rows, changedLabels, largestDifference } = predictions ?? {};
  const demands: Demand[] = [[(changedLabels ?? largestDifference) !== undefined, 'the precisions were not compared']];
  if (changedLabels !== undefined)
    demands.push([changedLabels <= MOST_CHANGED_SHARE * Number(rows), 'single precision changes too many classes']);
  if (largestDifference !== undefined)
    demands.push([largestDifference <= MOST_DIFFERENCE, `single precision moves a value by over ${MOST_DIFFERENCE}`]);
  return failures(name, demands);
}

export function reportPrediction(results: Result[]): Appendix {
  const tables = (['double', 'single'] as const).flatMap((precision) => {
    const [overLibsvm, overOnedal] = [ratio(libsvm, precision), ratio(onedal(precision), precision)];
    return [
      ...summarise(
        `In ${precision} precision, against LIBSVM, which has only double and one core`,
        results,
        overLibsvm,
      ),
      ...summarise(`Against oneDAL, both in ${precision} precision`, results, overOnedal),
      table(results, [
        ['rows', ({ ours }) => ours.predictions?.rows.toLocaleString('en-US')],
        [`widemargin ms, ${precision}`, (result) => milliseconds(ours(precision)(result))],
        ['LIBSVM ms', (result) => milliseconds(libsvm(result))],
        ['ratio', (result) => ratioCell(overLibsvm(result))],
        ['oneDAL ms', (result) => milliseconds(onedal(precision)(result))],
        ['ratio', (result) => ratioCell(overOnedal(result))],
      ]),
    ];
  });
  const agreement = table(results, [
    ['classes changed by single precision', ({ ours }) => ours.predictions?.changedLabels?.toString()],
    ['largest change of a decision value', ({ ours }) => ours.predictions?.largestDifference?.toExponential(0)],
  ]);
  return { markdown: ['### Prediction', ...tables, agreement].join('\n\n'), faults: results.flatMap(faults) };
}
