/** A fit in units of one rows x support vectors kernel pass, and that pass against a matrix product. */
import { medianSeconds, type Result } from '../../harness/measure.js';
import { runPython } from '../../harness/processes.js';
import type { Appendix } from '../../harness/suite.js';
import { median } from '../../harness/timing.js';
import { extremes } from '../../report/summary.js';
import { milliseconds, table } from '../../report/tables.js';

const GIGA = 1e9;

const passSeconds = ({ ours }: Result): number => median(ours.predictions?.pass ?? []);
const passes = (result: Result): number => medianSeconds(result.ours) / passSeconds(result);
const valueRate = (result: Result): number => (result.ours.rows * result.ours.vectors) / passSeconds(result);
/** A sparse row counts its non-zeros as its features. */
const operationRate = (result: Result): number =>
  (2 * result.ours.storedValues * result.ours.vectors) / passSeconds(result);

export function reportFloor(results: Result[]): Appendix {
  const productRate = runPython<number>('product.py', {});
  const spread = extremes(results, passes);
  const summary =
    `A fit takes as long as **${spread?.mean} passes** in geometric mean, from ${spread?.least} to ${spread?.most}. ` +
    `NumPy's single-precision matrix product ran at ${(productRate / GIGA).toFixed(0)} GFLOP/s.`;
  const rates = table(results, [
    ['vectors', ({ ours }) => ours.vectors.toLocaleString('en-US')],
    ['pass ms', (result) => milliseconds(passSeconds(result))],
    ['fit in passes', (result) => passes(result).toFixed(1)],
    ['kernel values a ns', (result) => (valueRate(result) / GIGA).toFixed(2)],
    ['GFLOP/s', (result) => (operationRate(result) / GIGA).toFixed(0)],
    ['of the product', (result) => `${((100 * operationRate(result)) / productRate).toFixed(0)}%`],
  ]);
  return { markdown: ['### Distance from the floor', summary, rates].join('\n\n'), faults: [] };
}
