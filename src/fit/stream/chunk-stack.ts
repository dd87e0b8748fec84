import type { Task } from '../../core/task.js';
import { gather } from '../../data/arrays.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import { RowStack } from '../../io/row-stack.js';

/** Rows of a stream, with what its targets were read as and their sample weights, some of which may be zero. */
export interface Chunk {
  readonly X: Matrix;
  readonly targets: Float64Array;
  readonly weights: Float64Array;
}

export function* gatherChunk({ X, targets, weights }: Chunk, rows: Int32Array): Task<Chunk> {
  return { X: yield* gatherRows(X, rows), targets: gather(targets, rows), weights: gather(weights, rows) };
}

/** Joins chunks of one width, whatever their layouts. */
export class ChunkStack {
  rows = 0;
  values = 0;
  private parts: Chunk[] = [];

  push(chunk: Chunk): void {
    this.parts.push(chunk);
    this.rows += chunk.X.rows;
    this.values += chunk.X.data.length;
  }

  /** Empties the stack, which must hold something. */
  *take(): Task<Chunk> {
    const { parts, rows } = this;
    [this.parts, this.rows, this.values] = [[], 0, 0];
    if (parts.length === 1) return parts[0];
    const stack = new RowStack();
    const weights = new Float64Array(rows);
    for (const part of parts) {
      weights.set(part.weights, stack.rows);
      stack.push({ X: part.X, y: part.targets });
      yield;
    }
    const { X, y } = yield* stack.join(stack.columns, 0, stack.prefersSparse(stack.columns));
    return { X, targets: y, weights };
  }
}
