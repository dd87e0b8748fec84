/** The library's options as flags. Values are only converted here: the library validates them and fills defaults. */

import { type Command, InvalidArgumentError, Option, type OptionValues } from 'commander';
import { KERNEL_NAMES } from '../math/kernels.js';

export interface Flag {
  /** The option's name in the library. The flag is its kebab-case form. */
  readonly name: string;
  /** The object option that holds it, if any does. */
  readonly within?: string;
  /** Names the value in the help. */
  readonly value: string;
  readonly parse?: (text: string) => unknown;
  readonly help: string;
}

/** Flags under the heading that the help gives them. */
export type FlagGroups = Readonly<Record<string, readonly Flag[]>>;

const THREADS: Flag = {
  name: 'threads',
  value: 'count',
  parse: number,
  help: 'the most threads to use (default: all cores)',
};

const PROBLEM: Flag[] = [
  { name: 'C', value: 'number', parse: number, help: 'cost of a training error; svc takes Infinity (default: 1)' },
  { name: 'nu', value: 'number', parse: number, help: 'nu models: bound on the share of errors (default: 0.5)' },
  {
    name: 'epsilon',
    value: 'number',
    parse: number,
    help: 'svr: errors up to this are free (default: 0.1; linear-svr: 0)',
  },
  { name: 'quantiles', value: 'levels', parse: numbers, help: 'quantile-svr: as in 0.1,0.5,0.9 (default: 0.5)' },
  { name: 'nonCrossing', value: 'true|false', parse: boolean, help: 'quantile-svr: keep the levels in order' },
  { name: 'classWeight', value: 'weights', parse: classWeights, help: 'balanced, or LABEL=WEIGHT,LABEL=WEIGHT,...' },
  {
    name: 'multiclass',
    value: 'rule',
    help: 'ovo, ovo-min, ovr or output-code (default: ovo for kernel SVMs, softmax for logistic-regression, else ovr)',
  },
  { name: 'probability', value: 'true|false', parse: boolean, help: 'classifiers: also fit probabilities' },
  { name: 'intercept', value: 'kind', help: 'free (default), penalized (default of linear models) or none' },
  { name: 'interceptScaling', value: 'number', parse: number, help: 'constant of a penalized intercept (default: 1)' },
  { name: 'loss', value: 'name', help: 'hinge or squared-hinge; epsilon-insensitive or squared-epsilon-insensitive' },
  { name: 'penalty', value: 'name', help: 'linear-svc: l2 (default) or l1' },
  {
    name: 'centers',
    value: 'count',
    parse: number,
    help: 'fixed-size and Lagrangian models: how many centers to choose',
  },
  {
    name: 'centerSelection',
    value: 'rule',
    help: 'random (default), renyi-entropy, farthest-point or pivoted-cholesky',
  },
  { name: 'scale', value: 'method', help: 'none (default), standard, minmax or maxabs; kept in the model' },
];

const SPARSE: Flag[] = [
  { name: 'method', value: 'name', help: "how vectors are chosen; any wrong name lists the model's own" },
  { name: 'maxVectors', value: 'count', parse: number, help: 'the most support vectors to keep' },
  { name: 'sizeFolds', value: 'count', parse: number, help: 'scdp, scdpp: folds of the rule that picks the size' },
  { name: 'pool', value: 'rule', help: 'the candidates: full, or a rule of --center-selection' },
  { name: 'poolSize', value: 'count', parse: number, help: 'how many candidates' },
  { name: 'pruningC', value: 'number', parse: number, help: 'l0 methods: lower keeps fewer vectors (default: C)' },
  { name: 'threshold', value: 'number', parse: number, help: 'flsa, lda, incomplete-cholesky: higher keeps fewer' },
  { name: 'delta', value: 'number', parse: number, help: 'greedy: the cost of an error is linear beyond this' },
  { name: 'p', value: 'number', parse: number, help: 'l0-qp, l0-lp: power of the penalty (default: 0)' },
  { name: 'marginWeight', value: 'number', parse: number, help: "l0-qp: weight of SVC's own penalty (default: 0)" },
];

const KERNEL: Flag[] = [
  { name: 'kernel', value: 'name', help: `one of ${KERNEL_NAMES.join(', ')}; the default is rbf` },
  { name: 'gamma', value: 'value', parse: numberOrWord, help: 'a number, scale (default) or auto' },
  { name: 'degree', value: 'integer', parse: number, help: 'degree of poly (default: 3)' },
  { name: 'coef0', value: 'number', parse: number, help: 'constant term of poly and sigmoid (default: 0)' },
];

const LOW_RANK: Flag[] = [
  { name: 'units', value: 'count', parse: number, help: 'basis functions of each machine (default: 4)' },
  { name: 'basis', value: 'name', help: 'robust-rbf (default) or simplex' },
  { name: 'objective', value: 'name', help: 'what moves the units: loss (default), absolute, squared or target' },
  { name: 'initialShape', value: 'number', parse: number, help: 'starting weight of each column (default: 0.01)' },
  { name: 'learningRate', value: 'number', parse: number, help: 'length of a step (default: 0.001)' },
  { name: 'epochs', value: 'count', parse: number, help: 'number of steps (default: 100)' },
];

const SOLVER: Flag[] = [
  { name: 'tolerance', value: 'number', parse: number, help: "stopping tolerance, LIBSVM's -e (default: 0.001)" },
  { name: 'gapTolerance', value: 'number', parse: number, help: 'stop at this relative duality gap instead' },
  { name: 'maxIterations', value: 'count', parse: number, help: 'stop after this many iterations' },
  {
    name: 'timeLimitSeconds',
    value: 'seconds',
    parse: number,
    help: 'stop after this long, and keep the model so far',
  },
  { name: 'precision', value: 'name', help: 'of kernel values: auto (default), single or double' },
  { name: 'seed', value: 'integer', parse: number, help: 'seed of any random choice (default: 0)' },
  { name: 'solver', value: 'name', help: "auto (default); any wrong name lists the model's own" },
];

const SOLVER_OPTIONS: Flag[] = [
  { name: 'workingSetSize', value: 'count', parse: number, help: 'variables solved at a time' },
  { name: 'shrinking', value: 'true|false', parse: boolean, help: 'set settled rows aside' },
  { name: 'pairSelection', value: 'rule', help: 'smo: how pairs are chosen, such as max-violation' },
  { name: 'order', value: 'rule', help: 'isda: visiting order (default: worst-violator)' },
  { name: 'relaxation', value: 'number', parse: number, help: 'isda: step factor (default: 1)' },
  { name: 'additions', value: 'count', parse: number, help: 'chunking: violators added to each chunk' },
  { name: 'start', value: 'rule', help: 'simple-svm: alternating (default) or sampling' },
  { name: 'innerSolver', value: 'name', help: 'of Newton steps: auto (default), cholesky or cg' },
].map((flag) => ({ ...flag, within: 'solverOptions' }));

export const ESTIMATOR_FLAGS: FlagGroups = {
  'Problem:': PROBLEM,
  'Sparse models:': SPARSE,
  'Kernel:': KERNEL,
  'Low-rank models:': LOW_RANK,
  'Solver:': SOLVER,
  'Options of one solver:': SOLVER_OPTIONS,
};

/** Taken both by estimators and by `loadModel`. */
export const BACKEND_FLAGS: FlagGroups = {
  'Resources:': [{ name: 'backend', value: 'name', help: 'auto (default), native or js' }, THREADS],
};

/** Taken by `configure`. */
export const BUDGET_FLAGS: FlagGroups = {
  'Resources:': [
    { name: 'memoryMB', value: 'megabytes', parse: number, help: 'working memory (default: half of all)' },
  ],
};

/** All that `configure` takes, for a process that runs many fits. */
export const WHOLE_BUDGET_FLAGS: FlagGroups = { 'Resources:': [THREADS, ...BUDGET_FLAGS['Resources:']] };

/** Taken by `compress`. */
export const COMPRESS_FLAGS: FlagGroups = {
  'Size:': [{ name: 'maxVectors', value: 'count', parse: number, help: 'the most support vectors to keep (required)' }],
};

/** Taken by `crossValidate` and `search`. */
export const FOLD_FLAGS: FlagGroups = {
  'Folds:': [
    { name: 'folds', value: 'count', parse: numberOrWord, help: 'a number (default: 5), or leave-one-out' },
    { name: 'groups', value: 'file', help: 'names the group of each row, one a line; a group is held out whole' },
    { name: 'timeOrdered', value: 'true|false', parse: boolean, help: 'train each fold on the rows before it' },
    { name: 'shuffle', value: 'true|false', parse: boolean, help: 'draw the folds by --seed (default: true)' },
    { name: 'stratify', value: 'true|false', parse: boolean, help: "keep the classes' shares (default: true)" },
    { name: 'scoring', value: 'name', help: 'accuracy or r2 by default; any wrong name lists the others' },
    { name: 'trainOn', value: 'rows', help: 'one-class-svm: all (default), or inliers, the rows labelled 1' },
    { name: 'seeding', value: 'rule', help: 'how a fold starts from the last: sir (default), mir, ato or none' },
  ],
};

/** Taken by `search`. */
export const SEARCH_FLAGS: FlagGroups = {
  'Search:': [
    { name: 'refine', value: 'true|false', parse: boolean, help: 'follow the grid with a finer one around its best' },
    { name: 'maxTrials', value: 'count', parse: number, help: 'the most points to try (default: 60 if random)' },
  ],
};

const QUEUE: Flag = { name: 'queue', value: 'name', help: 'keeps apart the clusters of one Redis (default: default)' };

/** Taken by `connect`. */
export const CLUSTER_FLAGS: FlagGroups = {
  'Cluster:': [
    QUEUE,
    { name: 'timeoutSeconds', value: 'number', parse: number, help: 'to wait for Redis or any worker (default: 30)' },
    { name: 'expirySeconds', value: 'number', parse: number, help: 'to resume a run that died (default: 3600)' },
  ],
};

export const WORKER_FLAGS: FlagGroups = {
  'Options:': [
    QUEUE,
    { name: 'dataRoot', value: 'folder', help: 'the only place to read shard files from (default: none)' },
    { name: 'concurrency', value: 'count', parse: number, help: 'jobs at once (default: one for each thread)' },
    { name: 'lockSeconds', value: 'number', parse: number, help: 'silent this long, it counts as lost (default: 30)' },
    { name: 'graceSeconds', value: 'number', parse: number, help: 'for jobs to finish after SIGTERM (default: 10)' },
  ],
};

export const ALL_FLAGS = flatten([
  ESTIMATOR_FLAGS,
  BACKEND_FLAGS,
  BUDGET_FLAGS,
  FOLD_FLAGS,
  SEARCH_FLAGS,
  COMPRESS_FLAGS,
  CLUSTER_FLAGS,
  WORKER_FLAGS,
]);

export function spelling(flag: Flag): string {
  const kebab = flag.name.replace(/(?<=[a-z])[A-Z]+/g, (capitals) => `-${capitals.toLowerCase()}`);
  return `--${kebab}`;
}

export function addFlags(command: Command, ...tables: FlagGroups[]): void {
  for (const [heading, flags] of tables.flatMap((table) => Object.entries(table))) {
    for (const flag of flags) command.addOption(toOption(flag).helpGroup(heading));
  }
}

/** The library options that the given flags spell. Absent flags leave no key. */
export function optionsFrom(given: OptionValues, ...tables: FlagGroups[]): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const flag of flatten(tables)) {
    const value = given[toOption(flag).attributeName()];
    if (value === undefined) continue;
    if (flag.within) options[flag.within] = Object.assign({ [flag.name]: value }, options[flag.within]);
    else options[flag.name] = value;
  }
  return options;
}

function flatten(tables: FlagGroups[]): Flag[] {
  return tables.flatMap((table) => Object.values(table).flat());
}

function toOption(flag: Flag): Option {
  const option = new Option(`${spelling(flag)} <${flag.value}>`, flag.help);
  return flag.parse ? option.argParser(flag.parse) : option;
}

function numberOrWord(text: string): number | string {
  if (/^inf(inity)?$/i.test(text)) return Infinity;
  return text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text);
}

function number(text: string): number {
  const value = numberOrWord(text);
  if (typeof value === 'string') throw new InvalidArgumentError('Give a number, such as 10, 0.5 or 1e-3.');
  return value;
}

function numbers(text: string): number[] {
  return text.split(',').map(number);
}

function boolean(text: string): boolean {
  if (text !== 'true' && text !== 'false') throw new InvalidArgumentError('Give true or false.');
  return text === 'true';
}

/** An object's keys match a label whether it was read as a number or as text. */
function classWeights(text: string): 'balanced' | Record<string, number> {
  if (text === 'balanced') return text;
  const weights = new Map<string, number>();
  for (const pair of text.split(',')) {
    // A label may hold an equals sign, as "<=50K" does.
    const [label, weight] = pair.split(/=(?=[^=]*$)/).map(numberOrWord);
    if (typeof weight !== 'number' || weights.has(String(label))) {
      throw new InvalidArgumentError('Give balanced, or one weight for each label, as in 1=5,-1=1.');
    }
    weights.set(String(label), weight);
  }
  return Object.fromEntries(weights);
}
