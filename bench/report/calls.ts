/** The timed predictions of the cases that have a `call`, against scikit-learn's. */
import { medianSeconds, type Result } from '../harness/measure.js';
import { SCIKIT_LEARN } from '../harness/processes.js';
import { summarise } from './summary.js';
import { milliseconds, ratioCell, table } from './tables.js';

function theirCall({ peers }: Result): Result['ours']['call'] {
  return peers[SCIKIT_LEARN]?.call;
}

function speedup(result: Result): number | undefined {
  const [ours, theirs] = [result.ours.call, theirCall(result)];
  return ours && theirs && medianSeconds(theirs) / medianSeconds(ours);
}

export function summariseCalls(results: readonly Result[]): string[] {
  return ['predict', 'predictProba'].flatMap((method) =>
    summarise(
      `\`${method}\` against ${SCIKIT_LEARN}`,
      results.filter((result) => result.case.call?.method === method),
      speedup,
    ),
  );
}

export function renderCalls(results: readonly Result[]): string[] {
  const called = results.filter(({ ours }) => ours.call);
  if (called.length === 0) return [];
  const time = (call: Result['ours']['call']): string | undefined => milliseconds(call && medianSeconds(call));
  return [
    ...summariseCalls(called),
    table(called, [
      ['method', (result) => `\`${result.case.call?.method}\``],
      ['rows', ({ ours }) => ours.call?.rows.toLocaleString('en-US')],
      ['widemargin ms', ({ ours }) => time(ours.call)],
      [`${SCIKIT_LEARN} ms`, (result) => time(theirCall(result))],
      ['ratio', (result) => ratioCell(speedup(result))],
      ['log loss', ({ ours }) => ours.call?.logLoss?.toFixed(4)],
      ['its log loss', (result) => theirCall(result)?.logLoss?.toFixed(4)],
    ]),
  ];
}
