import { Readable } from 'node:stream';
import { readDataset } from '../../../../src/io/read-dataset.js';

/** Reads text or bytes as a stream, in pieces of the given size. */
export function read(content, options = {}, pieceSize = Infinity) {
  const bytes = Buffer.from(content);
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieceSize) pieces.push(bytes.subarray(at, at + pieceSize));
  return readDataset(Readable.from(pieces), { layout: 'dense', ...options });
}

export function rowsOf({ rows, columns, data, indices, indptr }) {
  return Array.from({ length: rows }, (_, row) => {
    if (!indptr) return [...data.subarray(row * columns, (row + 1) * columns)];
    const values = new Array(columns).fill(0);
    for (let k = indptr[row]; k < indptr[row + 1]; k++) values[indices[k]] = data[k];
    return values;
  });
}

export async function valuesOf(content, options?, pieceSize?) {
  const { X, y } = await read(content, options, pieceSize);
  return { X: rowsOf(X), y: [...y] };
}

export const failure = (content, options?) =>
  read(content, options).then(
    () => ({ message: 'It was read.' }),
    (error) => error,
  );
