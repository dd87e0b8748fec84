/** svm-train's flags and defaults. */
import { finiteNumber, integerBetween, nonNegativeNumber, numberRule, positiveNumber } from '../../core/options.js';
import { KERNEL_NAMES, type LibsvmKernel, SVM_TYPES, type SvmType } from '../../io/libsvm/model/contents.js';
import { degreeRule } from '../../math/kernels.js';
import { type FlagReader, type Flags, readArguments, usageError } from './arguments.js';

export interface LibsvmSettings {
  type: SvmType;
  kernel: LibsvmKernel['name'];
  degree: number;
  /** Zero stands for 1 / the highest index. */
  gamma: number;
  coef0: number;
  C: number;
  nu: number;
  epsilon: number;
  tolerance: number;
  shrinking: boolean;
  probability: boolean;
  weights: Map<number, number>;
  folds?: number;
  quiet: boolean;
}

export const TRAIN_FILES = 'training_set_file [model_file]';

export const TRAIN_HELP = `  -s type     0 C-SVC (default), 1 nu-SVC, 2 one-class, 3 epsilon-SVR, 4 nu-SVR
  -t kernel   0 linear, 1 polynomial, 2 RBF (default), 3 sigmoid, 4 precomputed
  -d degree   of the polynomial kernel (default: 3)
  -g gamma    of the kernel (default: 1 / the highest index)
  -r coef0    constant term of the kernel (default: 0)
  -c cost     C of types 0, 3 and 4 (default: 1)
  -n nu       of types 1, 2 and 4 (default: 0.5)
  -p epsilon  errors up to this are free in type 3 (default: 0.1)
  -e number   stopping tolerance (default: 0.001)
  -h 0|1      set settled rows aside (default: 1)
  -b 0|1      also fit probabilities (default: 0)
  -wi weight  multiplies C for class i in type 0, as in -w-1 5
  -v folds    print a cross-validation score, and save no model
  -m MB       has no effect: the cache sizes itself
  -q          print nothing but a cross-validation score

The model file defaults to the training file's name plus .model, in the current folder.`;

export function readSettings(args: readonly string[]): { settings: LibsvmSettings; files: string[] } {
  const settings: LibsvmSettings = {
    type: 'c_svc',
    kernel: 'rbf',
    degree: 3,
    gamma: 0,
    coef0: 0,
    C: 1,
    nu: 0.5,
    epsilon: 0.1,
    tolerance: 1e-3,
    shrinking: true,
    probability: false,
    weights: new Map(),
    quiet: false,
  };
  const set =
    <Name extends keyof LibsvmSettings>(name: Name, value: (read: FlagReader) => LibsvmSettings[Name]) =>
    (read: FlagReader) => {
      settings[name] = value(read);
    };
  // As in LIBSVM, a setting that the type does not use may have any value.
  const flags: Flags = {
    s: set('type', (read) => read.choice(SVM_TYPES)),
    t: set('kernel', (read) => read.choice(KERNEL_NAMES)),
    d: set('degree', (read) => read.number(nonNegativeNumber)),
    g: set('gamma', (read) => read.number(nonNegativeNumber)),
    r: set('coef0', (read) => read.number(finiteNumber)),
    c: set('C', (read) => read.number(finiteNumber)),
    n: set('nu', (read) => read.number(finiteNumber)),
    p: set('epsilon', (read) => read.number(finiteNumber)),
    e: set('tolerance', (read) => read.number(positiveNumber)),
    h: set('shrinking', (read) => read.choice([false, true])),
    b: set('probability', (read) => read.choice([false, true])),
    v: set('folds', (read) => read.number(integerBetween(2, Number.MAX_SAFE_INTEGER))),
    q: set('quiet', () => true),
    m: (read) => read.number(positiveNumber),
    w: (read) => addWeight(settings.weights, read),
  };
  const files = readArguments(args, flags, TRAIN_FILES);
  checkUsed(settings);
  return { settings, files };
}

function addWeight(weights: Map<number, number>, read: FlagReader): void {
  if (!/^-w[+-]?\d+$/.test(read.flag))
    throw usageError(`Option ${read.flag} must name a class, as in -w1 5 or -w-1 5.`);
  const label = Number(read.flag.slice(2));
  weights.set(label, (weights.get(label) ?? 1) * read.number(nonNegativeNumber));
}

const nuRule = numberRule('a number above 0 and at most 1', (value) => value > 0 && value <= 1);

function checkUsed({ type, kernel, degree, C, nu, epsilon, probability }: LibsvmSettings): void {
  if (kernel === 'poly') degreeRule(degree, '-d');
  if (type !== 'nu_svc' && type !== 'one_class') positiveNumber(C, '-c');
  if (type !== 'c_svc' && type !== 'epsilon_svr') nuRule(nu, '-n');
  if (type === 'epsilon_svr') nonNegativeNumber(epsilon, '-p');
  if (type === 'one_class' && probability) throw usageError('A one-class model has no probabilities: leave out -b 1.');
}
