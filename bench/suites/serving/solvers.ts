/** Every estimator with every solver that it takes, on a problem that outlasts the measurement. */
import { DUAL_SOLVERS } from '../../../src/estimators/dual/solvers.js';
import { WidemarginError } from '../../../src/index.js';
import { create, type Setup, type Shape } from './noise.js';

export interface SolverSetup extends Setup {
  readonly label: string;
  /** A factorisation begins only after its matrix has been built, and so is also aborted later. */
  readonly factors?: boolean;
}

type Options = Setup['options'];

const KERNEL: Shape = { rows: 30_000, columns: 20 };
const FACTORED: Shape = { rows: 9000, columns: 20 };
const WIDE: Shape = { rows: 5000, columns: 2500 };
const TALL: Shape = { rows: 300_000, columns: 40 };
const ENDLESS = { C: 1000, tolerance: 1e-12 };

/** A solver is run on the first form of the problem that it accepts. */
const FORMS: Options[] = [{}, { loss: 'squared-hinge' }, { loss: 'squared-hinge', intercept: 'penalized' }];
const DUAL_ESTIMATORS: Record<string, Options> = {
  SVC: { C: 100 },
  NuSVC: {},
  SVR: { C: 100 },
  NuSVR: { C: 100 },
  OneClassSVM: { gamma: 5, tolerance: 1e-9 },
  QuantileSVR: { C: 100 },
};

function accepts(estimator: string, options: Options): boolean {
  try {
    create({ estimator, options });
    return true;
  } catch (error) {
    if (error instanceof WidemarginError && error.code === 'INVALID_OPTION') return false;
    throw error;
  }
}

const dual = Object.entries(DUAL_ESTIMATORS).flatMap(([estimator, given]) =>
  Object.keys(DUAL_SOLVERS).flatMap((solver): SolverSetup[] => {
    const options = FORMS.map((form) => ({ ...given, ...form, solver })).find((each) => accepts(estimator, each));
    return options && solver !== 'auto' ? [{ estimator, label: solver, options, shape: KERNEL }] : [];
  }),
);

type Row = [label: string, options: Options, shape: Shape, factors?: boolean];

function setups(estimators: string[], rows: Row[]): SolverSetup[] {
  return estimators.flatMap((estimator, k) =>
    rows.map(([label, options, shape, factors]) => ({
      ...{ estimator, label, shape, options: { ...ENDLESS, ...options } },
      // A regressor factors just as its classifier does.
      factors: factors && k === 0,
    })),
  );
}

const inner = (innerSolver: string): Options => ({ solver: 'newton', solverOptions: { innerSolver } });
const newton = (more: Options): Row[] => [
  ['newton, cholesky', { ...inner('cholesky'), ...more }, WIDE, true],
  ['newton, cg', { ...inner('cg'), ...more }, WIDE],
];

export const SOLVER_SETUPS: readonly SolverSetup[] = [
  ...dual,
  ...setups(['KernelLogistic'], [['coordinate', {}, KERNEL]]),
  ...setups(
    ['LSSVC', 'LSSVR'],
    [
      ['cholesky', { solver: 'cholesky' }, FACTORED, true],
      ['woodbury', { solver: 'woodbury', kernel: 'linear' }, WIDE, true],
      ['cg', { solver: 'cg' }, KERNEL],
      ['smo', { solver: 'smo' }, KERNEL],
    ],
  ),
  ...setups(
    ['FixedSizeLSSVC', 'FixedSizeLSSVR'],
    [
      ['direct', { solver: 'direct', centers: 3000 }, KERNEL, true],
      ['cg', { solver: 'cg', centers: 600 }, TALL, true],
    ],
  ),
  ...setups(
    ['FixedSizeLSSVC'],
    ['renyi-entropy', 'farthest-point', 'pivoted-cholesky'].map(
      (centerSelection): Row => [`centers by ${centerSelection}`, { centerSelection, centers: 3000 }, KERNEL],
    ),
  ),
  ...setups(
    ['LinearSVC'],
    [...newton({}), ['coordinate', { loss: 'hinge' }, TALL], ['coordinate, l1', { penalty: 'l1' }, WIDE]],
  ),
  ...setups(['LinearSVR'], [...newton({ loss: 'squared-epsilon-insensitive' }), ['coordinate', {}, TALL]]),
  ...setups(
    ['LagrangianSVC'],
    ['newton', 'newton-armijo', 'fixed-point'].map(
      (solver): Row => [solver, { solver, kernel: 'rbf' }, { rows: 4000, columns: 20 }, true],
    ),
  ),
];
