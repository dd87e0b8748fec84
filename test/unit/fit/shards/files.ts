import { asText } from '../../io/libsvm/tools.js';

/** Writes the rows as LIBSVM files of unequal lengths, and returns their paths. */
export function writeShards(write, { X, y }, name = undefined) {
  const edges = [0, 0.1, 0.55, 0.6, 1].map((share) => Math.round(share * X.length));
  return edges.slice(1).map((end, k) => {
    const text = asText(X.slice(edges[k], end), y.slice(edges[k], end));
    return write(text, name && `${name}-${k}.svm`);
  });
}
