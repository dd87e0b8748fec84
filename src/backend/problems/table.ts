/** The C++ core's reading of a table's plain rows. native/table/plain_rows.h describes the fields. */
import type { FloatArray } from '../../data/matrix.js';

/** Lines to read, and the rows of the batch that they may fill. */
export interface PlainSource {
  readonly bytes: Uint8Array;
  readonly offset: number;
  readonly end: number;
  readonly delimiter: number;
  readonly mark: number;
  readonly firstRow: number;
  readonly mostRows: number;
}

export interface PlainLayout {
  readonly slots: Int32Array;
  readonly features: number;
  readonly largest: number;
  readonly places: Int32Array;
}

/** Room for a batch of coded rows. */
export interface BatchRoom {
  readonly values: FloatArray;
  readonly targets: Float64Array;
  readonly weights: Float64Array | undefined;
}

export interface PlainRowReader {
  /** On the calling thread. Returns how many rows it read. */
  readPlainRows(source: PlainSource, layout: PlainLayout, room: BatchRoom): number;
}
