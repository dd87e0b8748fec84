import { isSparse, type Matrix, rowStart } from '../../data/matrix.js';

/**
 * A row as " index:value index:value", in the fewest digits that read back as the same doubles. Zeros are left out,
 * but the first row spells out the last column and any index 0, since nothing else in the text tells a reader the shape.
 */
export function formatPairs(X: Matrix, row: number, indexBase: 0 | 1): string {
  const { data } = X;
  const indices = isSparse(X) ? X.indices : undefined;
  const start = rowStart(X, row);
  let text = '';
  let last = -1;
  for (let k = start, end = rowStart(X, row + 1); k < end; k++) {
    if (data[k] === 0) continue;
    last = indices ? indices[k] : k - start;
    text += ` ${last + indexBase}:${data[k]}`;
  }
  if (row > 0 || X.columns === 0) return text;
  if (last < X.columns - 1) text += ` ${X.columns - 1 + indexBase}:0`;
  return indexBase === 0 && !text.startsWith(' 0:') ? ` 0:0${text}` : text;
}
