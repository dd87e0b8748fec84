import { pairNumber } from './contents.js';

/** How one of the file's machines stands to ours. */
export interface PairMatch {
  readonly machine: number;
  /** The file's value is ours times this. */
  readonly sign: 1 | -1;
}

/**
 * One for each of the file's machines. `order` holds the position among the sorted classes of each of the file's labels.
 * Our machines are positive for the higher class, and the file's for the one that it lists first.
 */
export function matchPairs(order: readonly number[] | undefined): PairMatch[] {
  if (!order) return [{ machine: 0, sign: 1 }];
  return order.flatMap((first, place) =>
    order.slice(place + 1).map((second) => ({
      machine: pairNumber(order.length, first, second),
      sign: first > second ? 1 : -1,
    })),
  );
}
