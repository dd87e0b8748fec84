/** Seeded data. A data set is `{ X, y, weights? }` with X as an array of rows; LAYOUTS converts it. */

/** Uniform numbers in [0, 1), from Park and Miller's generator. */
export function randomStream(seed) {
  const modulus = 2 ** 31 - 1;
  let state = 1 + ((seed * 1_000_003) % (modulus - 1));
  const next = () => {
    state = (state * 48271) % modulus;
    return state / modulus;
  };
  next();
  return next;
}

export const range = (length) => Array.from({ length }, (_, i) => i);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const mapValues = (X, change) => X.map((row) => row.map(change));

/** Overlapping classes, a noisy curve, or one cloud. `density` is the share of non-zeros. */
export function makeData(task, { rows = 80, columns = 5, classes = 2, density = 0.7, noise = 1, seed = 1 } = {}) {
  const random = randomStream(seed);
  const bell = () => 2 * (random() + random() + random() - 1.5);
  const center = (label, column) => (task === 'classification' ? Math.cos(2.1 * label * (column + 1) + column) : 0);
  const labels = range(rows).map((row) => row % classes);
  const X = labels.map((label) =>
    range(columns).map((column) => (random() < density ? center(label, column) + noise * bell() : 0)),
  );
  if (task === 'classification') return { X, y: labels };
  if (task === 'regression') return { X, y: X.map((row) => Math.sin(row[0]) + row.at(-1) / 2 + 0.2 * noise * bell()) };
  return { X, y: X.map((row) => (Math.hypot(...row) < Math.sqrt(columns) ? 1 : -1)) };
}

export function makeWeights(rows, seed = 7) {
  const random = randomStream(seed);
  return range(rows).map(() => 0.25 + 2 * random());
}

export function pickRows({ X, y, weights }, rows) {
  const pick = (values) => values && rows.map((row) => values[row]);
  return { X: pick(X), y: pick(y), weights: pick(weights) };
}

export function toDense(X, Values = Float64Array) {
  const data = new Values(X.length * X[0].length);
  for (const [i, row] of X.entries()) data.set(row, i * row.length);
  return { rows: X.length, columns: X[0].length, data };
}

export function toSparse(X, Values = Float64Array) {
  const [data, indices, indptr] = [[], [], [0]];
  for (const row of X) {
    for (const [column, value] of row.entries()) {
      if (value === 0) continue;
      data.push(value);
      indices.push(column);
    }
    indptr.push(data.length);
  }
  const arrays = { data: Values.from(data), indices: Int32Array.from(indices), indptr: Int32Array.from(indptr) };
  return { rows: X.length, columns: X[0].length, ...arrays };
}

/** The same values in CSR form, with `gap` columns from each to the next. */
export function spreadColumns(X, gap) {
  const sparse = toSparse(X);
  return { ...sparse, columns: sparse.columns * gap, indices: sparse.indices.map((column) => column * gap) };
}

export function toRows({ rows, columns, data, indices, indptr }) {
  return range(rows).map((i) => {
    if (!indptr) return Array.from(data.subarray(i * columns, (i + 1) * columns));
    const row = new Array(columns).fill(0);
    for (let at = indptr[i]; at < indptr[i + 1]; at++) row[indices[at]] = data[at];
    return row;
  });
}

export const LAYOUTS = {
  rows: (X) => X,
  dense: (X) => toDense(X),
  'dense single': (X) => toDense(X, Float32Array),
  sparse: (X) => toSparse(X),
  'sparse single': (X) => toSparse(X, Float32Array),
};
