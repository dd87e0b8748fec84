/** Least-squares SVMs on the C++ core. */
import type { KernelData } from '../backend.js';
import type {
  LeastSquaresBackend,
  LeastSquaresSettings,
  LeastSquaresSolution,
  LeastSquaresSystem,
} from '../problems/least-squares.js';
import { type ScaledColumns, scaledColumns } from '../../math/scaled-columns.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

type Summary = Pick<LeastSquaresSolution, 'intercepts' | 'outcomes'>;
/** The arrays that a job fills. `coefficients` brings the starting point. */
type Outputs = Omit<LeastSquaresSolution, keyof Summary>;

export interface LeastSquaresAddon {
  /** `columns` comes with the linear kernel. */
  solveLeastSquares(
    data: KernelData,
    columns: ScaledColumns | undefined,
    batch: { systems: (LeastSquaresSystem & Outputs)[]; usedRows: Int32Array },
    settings: LeastSquaresSettings,
    limits: NativeLimits,
  ): NativeJob<Summary[]>;
}

export function nativeLeastSquares(addon: LeastSquaresAddon): LeastSquaresBackend {
  return {
    *solveLeastSquares(data, { systems, usedRows }, settings) {
      const columns = data.kernel.name === 'linear' ? yield* scaledColumns(data) : undefined;
      const outputs = systems.map((system) => outputsFor(system, settings));
      const batch = { systems: systems.map((system, k) => ({ ...system, ...outputs[k] })), usedRows };
      const { result, threads } = yield* runJob(settings, (limits) =>
        addon.solveLeastSquares(data, columns, batch, settings, limits),
      );
      const solutions = result.map((summary, k) => ({ ...summary, ...outputs[k] }));
      return { solutions, solver: settings.solver, threads };
    },
  };
}

function outputsFor({ rows, targets, start }: LeastSquaresSystem, settings: LeastSquaresSettings): Outputs {
  const iterates = settings.solver === 'cg' || settings.solver === 'smo';
  const coefficients = iterates && start ? start.slice() : new Float64Array(targets.length);
  if (!settings.wantsDiagonals) return { coefficients };
  return { coefficients, sensitivities: new Float64Array(rows.length), kernelDiagonal: new Float64Array(rows.length) };
}
