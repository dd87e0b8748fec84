/** Checks that a decoded tree is a `ModelState`, down to every index and value that a backend will trust. */

import { UNIT_BASES } from '../../backend/problems/low-rank.js';
import { describe, WidemarginError } from '../../core/errors.js';
import {
  finiteNumber,
  flag,
  integerBetween,
  isRecord,
  nested,
  nonNegativeNumber,
  oneOf,
  optional,
  parseOptions,
  positiveInteger,
  positiveNumber,
  type Rule,
  rule,
} from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { findNonFinite, typedArrayName } from '../../data/arrays.js';
import { checkMatrix } from '../../data/check-matrix.js';
import { isLabel, type Label } from '../../data/labels.js';
import { type DenseMatrix, isSparse, MAX_INDEX, type Matrix, type SparseMatrix } from '../../data/matrix.js';
import { schemaRule } from '../../data/schema.js';
import { MULTICLASS_NAMES } from '../../inference/multiclass.js';
import {
  areQuantiles,
  type Body,
  type Calibration,
  type ClassifierHead,
  type Compression,
  type Head,
  type KernelBody,
  type LinearBody,
  type LowRankBody,
  type ModelState,
  machineCount,
  type PathPoint,
  type RegressorHead,
  type Report,
} from '../../inference/state.js';
import { degreeRule, type Kernel, kernelNameRule, type Scaling } from '../../math/kernels.js';
import { damagedFile, newerFile } from './codec.js';

export const text = rule<string>('a string', (value) => typeof value === 'string');
const numbers = rule<number[]>('a list of numbers', (value) => Array.isArray(value) && value.every(Number.isFinite));
const size = integerBetween(0, MAX_INDEX);
export const integers = arrayOf<Int32Array>('Int32Array');
export const doubles = arrayOf<Float64Array>('Float64Array');

function arrayOf<T>(...types: string[]): Rule<T> {
  return rule(types.join(' or '), (value) => types.includes(typedArrayName(value) ?? ''));
}

const denseFields = { rows: size, columns: size, data: arrayOf<Float64Array>('Float32Array', 'Float64Array') };
const denseMatrix = nested<DenseMatrix>(denseFields);
const sparseMatrix = nested<SparseMatrix>({ ...denseFields, indices: integers, indptr: integers });
export const matrix: Rule<Matrix> = (value, name) =>
  (isRecord(value) && 'indptr' in value ? sparseMatrix : denseMatrix)(value, name);

const report = nested<Report>({
  converged: flag,
  stopReason: oneOf('converged', 'max-iterations', 'time-limit', 'stalled'),
  iterations: nonNegativeNumber,
  objective: optional(finiteNumber),
  kktViolation: optional(finiteNumber),
  dualityGap: optional(finiteNumber),
  refactorizations: optional(nonNegativeNumber),
  refits: optional(nonNegativeNumber),
  solver: text,
  backend: oneOf('native', 'js'),
  precision: oneOf('single', 'double'),
  simd: oneOf('baseline', 'avx2', 'avx512', 'neon', 'none'),
  threads: positiveInteger,
  seconds: nonNegativeNumber,
  warnings: rule(
    'a list of strings',
    (value) => Array.isArray(value) && value.every((item) => typeof item === 'string'),
  ),
  compression: optional(
    nested<Compression>({
      originalVectors: size,
      rmsChange: nonNegativeNumber,
      maxChange: nonNegativeNumber,
      changedShare: optional(nonNegativeNumber),
    }),
  ),
});

function areClasses(value: unknown): value is Label[] {
  if (!Array.isArray(value) || value.length < 2) return false;
  return value.every(
    (label, i) => isLabel(label) && typeof label === typeof value[0] && (i === 0 || value[i - 1] < label),
  );
}

function isPath(value: unknown): value is PathPoint[] {
  const isPoint = (point: unknown): point is PathPoint =>
    isRecord(point) && Number.isSafeInteger(point.vectors) && Number.isFinite(point.error);
  if (!Array.isArray(value) || !value.every(isPoint)) return false;
  return value.every(({ vectors }, i) => vectors > (i === 0 ? -1 : value[i - 1].vectors));
}

const heads: Record<Head['task'], Rule<Head>> = {
  classification: nested<ClassifierHead>({
    task: oneOf('classification'),
    classes: rule('two or more ascending labels of one type', areClasses),
    multiclass: oneOf(...MULTICLASS_NAMES),
    link: optional(oneOf('logistic', 'softmax')),
    calibration: optional(nested<Calibration>({ slopes: numbers, offsets: numbers })),
    libsvmOrder: optional(numbers),
  }),
  regression: nested<RegressorHead>({
    task: oneOf('regression'),
    quantiles: optional(rule('ascending levels', areQuantiles)),
    noiseScale: optional(nonNegativeNumber),
  }),
  'one-class': nested({ task: oneOf('one-class') }),
};

export const kernelRule = nested<Kernel>({
  name: kernelNameRule,
  gamma: positiveNumber,
  degree: degreeRule,
  coef0: finiteNumber,
});
export const scalingRule = optional(nested<Scaling>({ columns: integers, shift: doubles, factor: doubles }));

const coefficientMatrix = nested<SparseMatrix>({ ...denseFields, data: doubles, indices: integers, indptr: integers });

const lowRankBody = nested<LowRankBody>({
  kind: oneOf('low-rank'),
  basis: oneOf(...UNIT_BASES),
  columns: integers,
  centers: doubles,
  shapes: doubles,
  coefficients: coefficientMatrix,
  intercepts: doubles,
  scaling: scalingRule,
});

const bodies: Record<Body['kind'], Rule<Body>> = {
  kernel: nested<Omit<KernelBody, 'centerRows'>>({
    kind: oneOf('kernel'),
    rows: matrix,
    kernel: kernelRule,
    scaling: scalingRule,
    coefficients: coefficientMatrix,
    intercepts: doubles,
    supportIndices: integers,
  }),
  linear: nested<LinearBody>({
    kind: oneOf('linear'),
    columns: integers,
    weights: doubles,
    intercepts: doubles,
    scaling: scalingRule,
  }),
  'low-rank': (value, name) => {
    const { centres: centers, ...rest } = value as Record<string, unknown>;
    return lowRankBody({ ...rest, centers }, name);
  },
};

/** The tree that a file holds. The format has its own spelling for the centers of a low-rank body. */
export function savedForm(state: object): object {
  const { body } = state as Partial<ModelState>;
  if (body?.kind !== 'low-rank') return state;
  const fields = Object.entries(body).map(([key, value]) => [key === 'centers' ? 'centres' : key, value]);
  return { ...state, body: Object.fromEntries(fields) };
}

/** Picks a rule by the value's `tag` field. A tag that is not known here was added by a later release. */
function tagged<T>(tag: string, rules: Record<string, Rule<T>>, source: string): Rule<T> {
  return (value, name) => {
    const variant = text(isRecord(value) ? value[tag] : undefined, `${name}.${tag}`);
    if (!Object.hasOwn(rules, variant)) throw newerFile(source, `a model of ${tag} ${describe(variant)}`);
    return rules[variant](value, name);
  };
}

export function* checkState(tree: unknown, source: string): Task<ModelState> {
  if (isRecord(tree) && 'learner' in tree) {
    throw new WidemarginError(
      'INVALID_MODEL_FILE',
      `${source} holds a learner, and not a model. Use loadLearner or deserializeLearner, or save learner.model().`,
    );
  }
  try {
    const state = parseOptions<ModelState>('The model', tree, {
      head: tagged('task', heads, source),
      body: tagged('kind', bodies, source),
      estimator: text,
      options: rule('an object', isRecord),
      schema: schemaRule,
      report,
      trainingRows: integerBetween(1, MAX_INDEX),
      path: optional(rule('errors by ascending size', isPath)),
    });
    yield* checkBody(state);
    return state;
  } catch (error) {
    if (!(error instanceof WidemarginError) || error.code === 'UNSUPPORTED_MODEL_VERSION') throw error;
    throw damagedFile(source, `holds no valid model (${error.message})`, error);
  }
}

export function ensure(holds: boolean, what: string): void {
  if (!holds) throw new WidemarginError('INVALID_MODEL_FILE', `Its ${what} do not fit the rest.`);
}

function* checkBody(state: ModelState): Task<void> {
  const { body, head, schema } = state;
  ensure(body.intercepts.length === machineCount(head) && findNonFinite(body.intercepts) < 0, 'intercepts');
  if (head.task === 'classification' && head.calibration) {
    const lists = [head.calibration.slopes, head.calibration.offsets];
    ensure(head.link === 'logistic' && lists.every(({ length }) => length === machineCount(head)), 'sigmoids');
  }
  if (head.task === 'classification' && head.link === 'softmax') {
    ensure(head.multiclass === 'ovr' && head.classes.length > 2, 'probabilities');
  }
  if (head.task === 'classification' && head.libsvmOrder) {
    const sorted = head.libsvmOrder.toSorted((a, b) => a - b);
    const isOrder = sorted.length === head.classes.length && sorted.every((position, k) => position === k);
    ensure(isOrder && head.multiclass === 'ovo', 'listed classes');
  }
  if (body.scaling) checkScaling(body.scaling, schema.width);
  if (body.kind === 'linear') checkLinearBody(body, schema.width);
  else if (body.kind === 'low-rank') yield* checkLowRankBody(body, schema.width);
  else yield* checkKernelBody(body, state);
}

function checkLinearBody({ columns, weights, intercepts }: LinearBody, width: number): void {
  ensure(width > 0 && ascendBelow(columns, width), 'weighted columns');
  ensure(weights.length === intercepts.length * columns.length && findNonFinite(weights) < 0, 'weights');
}

function* checkLowRankBody(body: LowRankBody, width: number): Task<void> {
  const { columns, centers, shapes, coefficients, intercepts } = body;
  ensure(width > 0 && ascendBelow(columns, width), 'weighted columns');
  ensure(coefficients.rows === intercepts.length && coefficients.columns === coefficients.data.length, 'coefficients');
  ensure(centers.length === coefficients.columns * columns.length && findNonFinite(centers) < 0, 'centers');
  ensure(shapes.length === centers.length && shapes.every((shape) => shape >= 0 && shape < Infinity), 'shapes');
  yield* checkMatrix(coefficients);
}

function ascendBelow(columns: Int32Array, width: number): boolean {
  return columns.every((column, k) => column > (k === 0 ? -1 : columns[k - 1]) && column < width);
}

function* checkKernelBody(body: KernelBody, { schema, trainingRows }: ModelState): Task<void> {
  const { rows, kernel, scaling, coefficients, intercepts, supportIndices } = body;
  const precomputed = kernel.name === 'precomputed';
  ensure(schema.width > 0 && rows.columns === (precomputed ? 0 : schema.width), 'support vectors');
  ensure(!precomputed || (schema.width === trainingRows && !scaling && !isSparse(rows)), 'kernel settings');
  ensure(coefficients.rows === intercepts.length && coefficients.columns === rows.rows, 'coefficients');
  const isTrainingRow = (row: number): boolean => row >= (precomputed ? 0 : -1) && row < trainingRows;
  ensure(supportIndices.length === rows.rows && supportIndices.every(isTrainingRow), 'support indices');
  yield* checkMatrix(rows);
  yield* checkMatrix(coefficients);
}

export function checkScaling({ columns, shift, factor }: Scaling, width: number): void {
  const ascend = ascendBelow(columns, width);
  ensure(ascend && shift.length === columns.length && factor.length === columns.length, 'scaled columns');
  ensure(findNonFinite(shift) < 0 && factor.every((value) => value > 0 && value < Infinity), 'scaling values');
}
