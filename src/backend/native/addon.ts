/** The native binary's exports. Their arguments must not change while a job runs. Triangles are packed by rows. */

import type { Budget } from '../../core/job.js';
import type { Matrix } from '../../data/matrix.js';
import type { Features } from '../../math/design.js';
import type { Kernel, KernelData } from '../../math/kernels.js';
import type { ScaledColumns } from '../../math/scaled-columns.js';
import type { RowSet, Selection, SelectionRule, TargetRows } from '../problems/centers.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import type { LeastSquaresSettings, LeastSquaresSolution, LeastSquaresSystem } from '../problems/least-squares.js';
import type { UnitMachines, UnitProblem, Units } from '../problems/low-rank.js';
import type { JointProblem } from '../problems/multiplicative.js';
import type { Outcome, Precision } from '../problems/outcome.js';
import type { FlatMachines, PairBatch, PairFolds, PairSigmoids } from '../problems/pairs.js';
import type { KernelMachines, LinearMachines, PairRule } from '../problems/prediction.js';
import type { PrimalProblem, PrimalSettings } from '../problems/primal.js';
import type { SoftmaxProblem, SoftmaxSettings } from '../problems/softmax.js';
import type { GreedyProblem, GreedySolution, HingeProgram } from '../problems/sparse-svm.js';
import type { NestedFits, OrthogonalRule, PursuitProblem } from '../problems/subsets.js';
import type { PlainRowReader } from '../problems/table.js';

export interface NativeLimits {
  readonly budget: Budget;
  /** 0 for the whole budget. */
  readonly threads: number;
  readonly secondsLeft: number;
}

export interface NativeJob<Result> {
  wait(milliseconds: number): boolean;
  /** Keeps the event loop alive until the job has ended, then calls back. */
  onEnd(callback: () => void): void;
  cancel(): void;
  progress(): { fraction: number; iterations: number; threads: number };
  /** To be called once, after the job has ended. Throws an error with a `code` if the job failed. */
  result(): Result;
}

/** A call that starts a job. */
type Start<Given extends unknown[], Result> = (...given: [...Given, limits: NativeLimits]) => NativeJob<Result>;

/** The arrays that a least-squares job fills. `coefficients` brings the starting point. */
export type LeastSquaresRoom = Pick<LeastSquaresSolution, 'coefficients' | 'sensitivities' | 'kernelDiagonal'>;

/** Arrays of results are passed in as zeros, with those of a batch one after another. */
interface SolverExports {
  solveDual: Start<
    [KernelData, readonly DualProblem[], DualSettings, values: Float64Array],
    Omit<DualSolution, 'values'>[]
  >;
  /** Returns the names of the solvers that ran. */
  solvePairs: Start<[KernelData, PairBatch, DualSettings, FlatMachines & { outcomes: Float64Array }], string[]>;
  calibratePairs: Start<[KernelData, PairFolds, DualSettings, Record<keyof PairSigmoids, Float64Array>], void>;
  /** The scaled columns come with the linear kernel. */
  solveLeastSquares: Start<
    [
      KernelData,
      ScaledColumns | undefined,
      { systems: (LeastSquaresSystem & LeastSquaresRoom)[]; usedRows: Int32Array },
      LeastSquaresSettings,
    ],
    Pick<LeastSquaresSolution, 'intercepts' | 'outcomes'>[]
  >;
  solvePrimal: Start<
    [Features, readonly PrimalProblem[], PrimalSettings, weights: Float64Array],
    (Outcome & { readonly changedOver?: true })[]
  >;
  solveSoftmax: Start<[Features, readonly SoftmaxProblem[], SoftmaxSettings], Outcome[]>;
  solveGreedy: Start<[KernelData, GreedyProblem], GreedySolution>;
  solveHingeProgram: Start<[HingeProgram, coefficients: Float64Array], Outcome>;
  fitUnits: Start<[UnitProblem, Units], Outcome>;
  sweepMultiplicatively: Start<[JointProblem, slacks: Float64Array], Outcome>;
}

interface DenseExports {
  kernelTriangle: Start<[RowSet, kernelOffset: number, triangle: Float64Array], void>;
  whitenCenters: Start<[RowSet, kernelOffset: number, whitening: Float64Array], void>;
  factorTriangle: Start<[size: number, matrix: Float64Array], boolean>;
  addFeatureGram: Start<[RowSet, whitening: Float64Array | undefined, TargetRows, gram: Float64Array], number>;
  addResidualSums: Start<[RowSet, coefficients: Float64Array, TargetRows, sums: Float64Array], boolean>;
  measureDistances: Start<[RowSet, exponents: Float32Array], void>;
}

type Packed<T, Names extends keyof T> = Omit<T, Names> & { readonly [Name in keyof Pick<T, Names>]: Float64Array };
export type PackedFits = Packed<NestedFits, 'factor'>;

interface SelectionExports {
  selectCenters: Start<[RowSet, SelectionRule], Selection>;
  pursue: Start<[Packed<PursuitProblem, 'gram' | 'heldOut' | 'kernel'>], PackedFits>;
  selectOrthogonally: Start<[RowSet, TargetRows, OrthogonalRule], PackedFits>;
  selectIndependent: Start<[RowSet, count: number, threshold: number], Selection>;
}

/** The garbage collector frees each kind of handle, and is told its size. */
export type Handle<Kind extends string> = { readonly handle: Kind };

/** Centers and shapes are columns x units. A reach is a unit's distance from the origin. */
export type PackedUnits = UnitMachines & { readonly reaches: Float64Array };

/** Without limits it works on the calling thread, which suits work too small to be worth a job. */
export interface Decide<Machines> {
  (machines: Machines, X: Matrix, values: Float64Array): void;
  (machines: Machines, X: Matrix, values: Float64Array, limits: NativeLimits): NativeJob<void>;
}

/** With a rule, the core writes its answers in place of the machines' values. */
interface SparseMachines extends Pick<KernelMachines, 'coefficients' | 'intercepts'> {
  readonly centers: Handle<'centers'>;
  readonly rule: PairRule | undefined;
}

interface PredictionExports {
  packMachines: Start<[KernelMachines, Precision], Handle<'machines'>>;
  packCenters: Start<[KernelMachines, Precision], Handle<'centers'>>;
  packWeights: Start<[LinearMachines, width: number], Handle<'machines'>>;
  releaseMachines(machines: Handle<'machines' | 'centers'>): void;
  decideSparse: Decide<SparseMachines>;
  decide: Decide<Handle<'machines'>>;
  decideUnits: Decide<PackedUnits>;
}

type Points = Handle<'points'>;
type Margin = Handle<'margin'>;

/** These run on the calling thread. */
interface OnlineExports {
  createPoints(kernel: Kernel): Points;
  /** With no values, it clears the slot. */
  setPoint(points: Points, slot: number, offset: number, values?: Float64Array, indices?: Int32Array): void;
  createMargin(points: Points): Margin;
  marginPush(margin: Margin, slot: number): void;
  marginDrop(margin: Margin, position: number): void;
  marginColumn(margin: Margin, position: number, into: Float64Array): void;
  marginAdmit(margin: Margin, position: number, column: Float64Array, factorRow: Float64Array): void;
  marginRelease(margin: Margin, member: number): void;
  marginAddColumns(margin: Margin, weights: Float64Array, total: Float64Array): void;
  marginSolveLower(margin: Margin, vector: Float64Array): void;
  marginSolveUpper(margin: Margin, vector: Float64Array): void;
  marginCopyFactor(margin: Margin, into: Float64Array): void;
}

/** The budget and the account of memory are those of the whole process, worker threads included. */
interface BudgetExports {
  /** Zeros until a budget is set. */
  budget(): Budget;
  setBudget(threads: number, memoryMB: number): void;
  /** Adds to the memory in use, and returns the total. */
  holdMemory(bytes: number): number;
  runsJobs(): boolean;
}

export interface Addon
  extends BudgetExports,
    SolverExports,
    DenseExports,
    SelectionExports,
    PredictionExports,
    OnlineExports,
    PlainRowReader {}
