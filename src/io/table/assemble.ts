/** Makes matrices and labels of a table's coded batches. */
import { inChunks } from '../../core/chunks.js';
import { runSync, type Task } from '../../core/task.js';
import { allocateLike, type Matrix, type SparseMatrix } from '../../data/matrix.js';
import { RowStack } from '../row-stack.js';
import type { Outcome } from './outcome.js';
import type { CodedBatch } from './row-coder.js';

interface Rows<M extends Matrix> {
  readonly X: M;
  readonly y: Float64Array | string[];
  readonly sampleWeight?: Float64Array;
}

const LABEL_COST = 8;

export class TableStack {
  private readonly stack = new RowStack();
  private readonly weights: Float64Array[] = [];

  push(batch: CodedBatch): void {
    this.stack.push(batch);
    if (batch.sampleWeight) this.weights.push(batch.sampleWeight);
  }

  *join({ oneHot, labels }: Outcome, layout: 'auto' | 'dense' | 'sparse'): Task<Rows<Matrix>> {
    const { stack, weights } = this;
    const sparse = layout === 'auto' ? stack.prefersSparse(oneHot.width) : layout === 'sparse';
    const copy = oneHot.isIdentity ? undefined : oneHot.expand.bind(oneHot);
    const { X, y: codes } = yield* stack.join(oneHot.width, 0, sparse, copy);
    const y = yield* decodeLabels(codes, labels);
    if (weights.length === 0) return { X, y };
    const sampleWeight = new Float64Array(X.rows);
    let row = 0;
    for (const part of weights) {
      sampleWeight.set(part, row);
      row += part.length;
      yield;
    }
    return { X, y, sampleWeight };
  }
}

/** One batch on its own, for a pass after the first. */
export function expandBatch(
  { X: coded, y, sampleWeight }: CodedBatch,
  { oneHot, labels }: Outcome,
): Rows<SparseMatrix> {
  let nonZeros = 0;
  for (let k = 0; k < coded.data.length; k++) if (coded.data[k] !== 0) nonZeros++;
  const X = {
    rows: coded.rows,
    columns: oneHot.width,
    data: allocateLike(coded.data, nonZeros),
    indices: new Int32Array(nonZeros),
    indptr: new Int32Array(coded.rows + 1),
  };
  oneHot.expand(coded, X, 0);
  return { X, y: runSync(decodeLabels(y, labels)), ...(sampleWeight && { sampleWeight }) };
}

function* decodeLabels(codes: Float64Array, labels: Outcome['labels']): Task<Float64Array | string[]> {
  if (labels === 'numbers') return codes;
  if (labels === 'none') return new Float64Array(0);
  const y = new Array<string>(codes.length);
  yield* inChunks(codes.length, LABEL_COST, (from, to) => {
    for (let row = from; row < to; row++) y[row] = labels[codes[row]];
  });
  return y;
}
