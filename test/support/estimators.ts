/**
 * The estimators that the shared suites run on. One line here joins an estimator to all of them.
 *
 * `options` suit the data of makeData. `can` declares which further checks apply:
 * - kernel: takes the kernel options, and exposes support vectors and coefficients
 * - dual: its optimality conditions are in FORMULATIONS, and it takes block-smo's solverOptions
 * - repeatRows: a weight of 2 equals a repeated row
 * - iterate: can be stopped early by maxIterations and timeLimitSeconds
 * - followOrder: starts from the first row, so its model depends on their order
 * - shareCenters: its machines share a few centers, so one of them need not be what a binary fit gives
 * - warmStart: takes an earlier model to start from
 *
 * Where the default solver is done before a test can stop it, `slow` has options that make it work for longer.
 * Where no option does, `slowClasses` gives its data more classes.
 */
import * as widemargin from '../../src/index.js';
import { makeData } from './data.js';

const KERNEL_SVM = ['kernel', 'dual', 'repeatRows', 'iterate', 'warmStart'];
/** They factor a matrix by default, which has no iterations to stop or save. Their unit tests have the other solvers. */
const LEAST_SQUARES = ['kernel', 'repeatRows'];
/** These hold only where every row is a center, so the small data sets have fewer rows than centers. */
const FIXED_SIZE = { options: { C: 2, centers: 130 }, can: ['kernel', 'repeatRows'] };
/** As above, these hold only where every row becomes a vector. Their unit tests have the other methods. */
const SPARSE_LEAST_SQUARES = {
  options: { C: 2, poolSize: 130, maxVectors: 80 },
  can: ['kernel', 'repeatRows', 'iterate'],
  slow: { poolSize: 2000, maxVectors: 1000 },
};
const FEW_CENTERS = {
  variant: ' with few centers',
  options: { C: 2, centers: 16 },
  can: ['kernel', 'followOrder', 'shareCenters'],
};
const FEW_VECTORS = { ...FEW_CENTERS, options: { C: 2, poolSize: 24, maxVectors: 12 } };
const OTHER_LOSS = ['kernel', 'repeatRows', 'iterate', 'warmStart'];
const LINEAR = ['repeatRows', 'iterate', 'warmStart'];

/** A cap on the iterations keeps a linear fit from changing over to Newton's method. */
const DESCENT_ALONE = { maxIterations: 1e9 };

const ESTIMATORS = [
  { name: 'SVC', task: 'classification', options: { C: 2 }, can: KERNEL_SVM },
  { name: 'NuSVC', task: 'classification', options: { nu: 0.6 }, can: KERNEL_SVM },
  { name: 'SVR', task: 'regression', options: { C: 2, epsilon: 0.1 }, can: KERNEL_SVM },
  { name: 'NuSVR', task: 'regression', options: { C: 2, nu: 0.4 }, can: KERNEL_SVM },
  { name: 'QuantileSVR', task: 'regression', options: { C: 2, quantiles: [0.437] }, can: OTHER_LOSS },
  { name: 'KernelLogistic', task: 'classification', options: { C: 2 }, can: OTHER_LOSS },
  { name: 'OneClassSVM', task: 'one-class', options: { nu: 0.3 }, can: KERNEL_SVM },
  { name: 'LSSVC', task: 'classification', options: { C: 2 }, can: LEAST_SQUARES },
  { name: 'LSSVR', task: 'regression', options: { C: 2 }, can: LEAST_SQUARES },
  { name: 'FixedSizeLSSVC', task: 'classification', ...FIXED_SIZE },
  { name: 'FixedSizeLSSVR', task: 'regression', ...FIXED_SIZE },
  // With few centers, the rows that are chosen depend on the order of the rows and on their copies.
  { name: 'FixedSizeLSSVC', task: 'classification', ...FEW_CENTERS },
  { name: 'FixedSizeLSSVR', task: 'regression', ...FEW_CENTERS },
  { name: 'SparseLSSVC', task: 'classification', ...FEW_VECTORS },
  { name: 'SparseLSSVR', task: 'regression', ...FEW_VECTORS },
  {
    name: 'LowRankLSSVC',
    task: 'classification',
    options: { epochs: 10 },
    can: ['repeatRows', 'iterate'],
    slow: { epochs: 1e6 },
  },
  { name: 'SparseLSSVC', task: 'classification', ...SPARSE_LEAST_SQUARES },
  { name: 'SparseLSSVR', task: 'regression', ...SPARSE_LEAST_SQUARES },
  {
    name: 'LinearSVC',
    task: 'classification',
    options: { C: 2 },
    can: LINEAR,
    slow: { ...DESCENT_ALONE, loss: 'hinge', C: 100 },
  },
  {
    name: 'LinearSVR',
    task: 'regression',
    options: { C: 2, epsilon: 0.1, loss: 'squared-epsilon-insensitive' },
    can: LINEAR,
    slow: { ...DESCENT_ALONE, loss: 'epsilon-insensitive' },
  },
  {
    name: 'LogisticRegression',
    task: 'classification',
    options: { C: 2 },
    can: LINEAR,
    slow: { C: 1e4 },
    slowClasses: 400,
  },
  {
    name: 'LagrangianSVC',
    task: 'classification',
    options: { C: 2 },
    can: LINEAR,
    slow: { kernel: 'rbf', centers: 1500, C: 100 },
  },
  // The penalised intercept also makes the suites' sigmoid kernel positive definite. Its unit tests have the other methods.
  {
    name: 'SparseSVC',
    task: 'classification',
    options: { C: 2, intercept: 'penalized' },
    can: ['kernel', 'iterate', 'followOrder'],
  },
  {
    name: 'SparseSVR',
    task: 'regression',
    options: { maxVectors: 15 },
    can: ['kernel', 'repeatRows', 'iterate'],
    slow: { maxVectors: 400 },
  },
];

/** Naming `native` makes a fit fail where the addon is missing, so nothing passes on the fallback by accident. */
export const BACKENDS = ['js', 'native'];

/** Tight enough that two routes to one optimum agree in their decision values to SAME_OPTIMUM. */
export const TIGHT = { tolerance: 1e-8 };
export const SAME_OPTIMUM = 1e-5;

/** An estimator on a backend, behind one calling convention for all tasks. */
export function subject(name, backend) {
  return subjectOf(
    ESTIMATORS.find((entry) => entry.name === name && !entry.variant),
    backend,
  );
}

function subjectOf(entry, backend) {
  const { name, variant = '', task, options: defaults, can, slow, slowClasses = 2 } = entry;
  const Estimator = Reflect.get(widemargin, name);
  const create = (options) => new Estimator({ ...defaults, backend, ...options });
  const call =
    (method) =>
    ({ X, y, weights }, options = {}, fitOptions = {}) => {
      const all = { sampleWeight: weights, ...fitOptions };
      return create(options)[method](X, ...(task === 'one-class' ? [all] : [y, all]));
    };
  return {
    label: `${name}${variant} on ${backend}`,
    name,
    task,
    backend,
    can: (capability) => can.includes(capability),
    slow: { ...TIGHT, ...slow },
    slowClasses,
    twin: () => subjectOf(entry, 'js'),
    Estimator,
    create,
    fitAsync: call('fit'),
    fitSync: call('fitSync'),
    data: (shape = {}) => makeData(task, { classes: 3, ...shape }),
  };
}

/** `[label, subject]` rows for `describe.each`. A need is a capability or a task. */
export function subjects(needs = [], backends = BACKENDS) {
  return ESTIMATORS.filter(({ task, can }) => needs.every((need) => need === task || can.includes(need)))
    .flatMap((entry) => backends.map((backend) => subjectOf(entry, backend)))
    .map((each) => [each.label, each]);
}

/** Each machine's own value, rows x machines. */
export function machineValues(model, X) {
  const paired = model.task === 'classification' && model.options.multiclass.startsWith('ovo');
  return paired ? model.pairwiseDecisionFunction(X) : model.decisionFunction(X);
}
