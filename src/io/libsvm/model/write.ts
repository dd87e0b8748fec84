import { writeLines } from '../../write-text.js';
import { formatPairs } from '../pairs.js';
import type { LibsvmModel } from './contents.js';
import { headerLines } from './header.js';

/** `model` is asked for once the save has its place among others to the same file. */
export function writeLibsvmModel(
  path: string | URL,
  model: () => LibsvmModel | Promise<LibsvmModel>,
  signal?: AbortSignal,
): Promise<void> {
  return writeLines(path, async () => modelLines(await model()), { signal });
}

function* modelLines(model: LibsvmModel): Generator<string> {
  yield* headerLines(model);
  const { rows, columns, data, indices, indptr } = model.coefficients;
  const dense = new Float64Array(columns);
  for (let vector = 0; vector < rows; vector++) {
    dense.fill(0);
    for (let k = indptr[vector]; k < indptr[vector + 1]; k++) dense[indices[k]] = data[k];
    yield dense.join(' ') + formatPairs(model.vectors, vector, model.indexBase);
  }
}
