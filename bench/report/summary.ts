/** Sums up a ratio over the cases. Variants, and cases that have no ratio, are left out. */
import { type Case, isVariant } from '../harness/suite.js';

export interface OfCase {
  readonly case: Case;
}

type Ratio<Row> = (row: Row) => number | undefined;

function ascending<Row extends OfCase>(rows: readonly Row[], ratioOf: Ratio<Row>): { name: string; ratio: number }[] {
  return rows
    .flatMap((row) => {
      const ratio = ratioOf(row);
      return ratio === undefined || isVariant(row.case) ? [] : [{ name: row.case.name, ratio }];
    })
    .sort((a, b) => a.ratio - b.ratio);
}

/** A loss is rounded down, so that it never reads as 1. */
export function formatRatio(ratio: number): string {
  if (ratio < 1) return (Math.floor(100 * ratio) / 100).toFixed(2);
  return ratio.toFixed(ratio < 3 ? 2 : 1);
}

function named({ name, ratio }: { name: string; ratio: number }): string {
  return `${formatRatio(ratio)} (${name})`;
}

/** The geometric mean, and the least and the most with their cases. */
export function extremes<Row extends OfCase>(rows: readonly Row[], ratioOf: Ratio<Row>) {
  const all = ascending(rows, ratioOf);
  if (all.length === 0) return undefined;
  const mean = Math.exp(all.reduce((sum, { ratio }) => sum + Math.log(ratio), 0) / all.length);
  return { mean: formatRatio(mean), least: named(all[0]), most: named(all[all.length - 1]) };
}

/** A paragraph on a peer's time over ours that names every case lost, or none if the peer did not run. */
export function summarise<Row extends OfCase>(subject: string, rows: readonly Row[], ratioOf: Ratio<Row>): string[] {
  const spread = extremes(rows, ratioOf);
  if (!spread) return [];
  const all = ascending(rows, ratioOf);
  const isLost = ({ ratio }: { ratio: number }): boolean => ratio < 1;
  const opening = `${subject}: **${spread.mean} times** as fast`;
  if (all.length === 1) return [`${opening} on ${all[0].name}${isLost(all[0]) ? ', which is **slower**' : ''}.`];
  const lost = all.filter(isLost).map(({ name }) => name);
  const verdict = lost.length > 0 ? `**Slower** on ${lost.join(', ')}.` : 'No case is slower.';
  return [
    `${opening} in the geometric mean of ${all.length} cases, from ${spread.least} to ${spread.most}. ${verdict}`,
  ];
}
