/** A fitted model as plain data: what estimators build, models wrap and model files hold. */
import type { BackendName, SimdLevel } from '../backend/backend.js';
import type { UnitBasis, UnitMachines } from '../backend/problems/low-rank.js';
import type { StopReason } from '../backend/problems/outcome.js';
import type { KernelMachines } from '../backend/problems/prediction.js';
import type { Label } from '../data/labels.js';
import type { Schema } from '../data/schema.js';
import type { Kernel, KernelName, Scaling } from '../math/kernels.js';
import { type Multiclass, multiclassRule } from './multiclass.js';

/** How a fit ended, and what really ran. */
export interface Report {
  readonly converged: boolean;
  readonly stopReason: StopReason;
  /** Summed over the binary machines. */
  readonly iterations: number;
  /** Summed over the binary machines: the dual objective as LIBSVM prints it, or that of a primal problem. */
  readonly objective?: number;
  /** The largest among the binary machines, in the units of `tolerance`. */
  readonly kktViolation?: number;
  /** Summed over the binary machines. */
  readonly dualityGap?: number;
  /** Of a learner's snapshot: how often rounding error made it rebuild a factorisation, and fit a machine anew. */
  readonly refactorizations?: number;
  readonly refits?: number;
  readonly solver: string;
  readonly backend: BackendName;
  /** The precision of the kernel values that the fit finished with. */
  readonly precision: 'single' | 'double';
  readonly simd: SimdLevel;
  readonly threads: number;
  readonly seconds: number;
  readonly warnings: readonly string[];
  /** Only of a model that `compress` made. */
  readonly compression?: Compression;
}

/** How far `compress` moved a model, measured at the original's support vectors. */
export interface Compression {
  readonly originalVectors: number;
  /** The root mean square of the change in the machines' values. */
  readonly rmsChange: number;
  readonly maxChange: number;
  /** The share of those rows that now get another class. Absent for a regressor. */
  readonly changedShare?: number;
}

/** Machines that share one set of centers. With the precomputed kernel, `rows` has no columns. */
export interface KernelBody extends KernelMachines {
  readonly kind: 'kernel';
  /** The training row that each center came from, or -1 for a center that was given. */
  readonly supportIndices: Int32Array;
}

/** Machine `m` answers `sum_k weights[m][k] * x[columns[k]] + intercepts[m]`, with `x` scaled. */
export interface LinearBody {
  readonly kind: 'linear';
  /** Ascending. They include all that the training data used, and the others have no weight. */
  readonly columns: Int32Array;
  /** Machines x `columns`, row-major. */
  readonly weights: Float64Array;
  readonly intercepts: Float64Array;
  readonly scaling?: Scaling;
}

export interface LowRankBody extends UnitMachines {
  readonly kind: 'low-rank';
  /** For the record only. */
  readonly scaling?: Scaling;
}

/** What a model's coefficients multiply. A low-rank model names the basis of its units, and has no use for the numbers. */
export interface ModelKernel extends Omit<Kernel, 'name'> {
  readonly name: KernelName | UnitBasis;
}

/** What a model of any body shows as its support vectors. */
export interface ShownVectors extends Pick<KernelBody, 'supportIndices' | 'rows' | 'coefficients'> {
  readonly kernel: ModelKernel;
}

/** What computes a value for each machine from a row. */
export type Body = KernelBody | LinearBody | LowRankBody;

/** Whether X holds kernel values, and not features. */
export function isPrecomputed(body: Body): boolean {
  return body.kind === 'kernel' && body.kernel.name === 'precomputed';
}

export interface ClassifierHead {
  readonly task: 'classification';
  readonly classes: readonly Label[];
  readonly multiclass: Multiclass;
  /**
   * `logistic` where the machines' values are log-odds, or `calibration` makes them so. `softmax` where each of three or
   * more classes has a machine, whose value is the logarithm of its probability but for a term that all share.
   */
  readonly link?: 'logistic' | 'softmax';
  readonly calibration?: Calibration;
  /** Of a model from a LIBSVM file: the position in `classes` of each label, in the order that the file lists them. */
  readonly libsvmOrder?: readonly number[];
}

/** The log-odds of machine `m`'s positive side is `slopes[m] * value + offsets[m]`. */
export interface Calibration {
  readonly slopes: readonly number[];
  readonly offsets: readonly number[];
}

export interface RegressorHead {
  readonly task: 'regression';
  /** Present where there is a machine for each of these levels. */
  readonly quantiles?: readonly number[];
  /** The scale of the Laplace noise that a LIBSVM file states, kept for writing such a file again. */
  readonly noiseScale?: number;
}

export function areQuantiles(value: unknown): value is number[] {
  if (!Array.isArray(value) || value.length === 0) return false;
  return value.every((level, i) => typeof level === 'number' && level > (i === 0 ? 0 : value[i - 1]) && level < 1);
}

export function quantilesOf(head: Head): readonly number[] | undefined {
  return head.task === 'regression' ? head.quantiles : undefined;
}

/** What turns the machines' values into a prediction. */
export type Head = ClassifierHead | RegressorHead | { readonly task: 'one-class' };

/** One size that a greedy method passed through. */
export interface PathPoint {
  /** The number of support vectors, over all machines. */
  readonly vectors: number;
  /** The error at that size, as the estimator defines it. Lower is better. */
  readonly error: number;
}

export interface ModelState<H extends Head = Head> {
  readonly estimator: string;
  /** For the record only: predictions depend on the head and the body. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly schema: Schema;
  readonly report: Report;
  readonly trainingRows: number;
  readonly head: H;
  readonly body: Body;
  /** By strictly ascending size. */
  readonly path?: readonly PathPoint[];
}

export function machineCount(head: Head): number {
  if (head.task !== 'classification') return quantilesOf(head)?.length ?? 1;
  return multiclassRule(head.multiclass, head.classes.length).machineCount;
}
