/** The Lagrangian support vector machine. */

import { invalidOption, oneOf, optional, parseOptions, positiveNumber, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import type { Matrix, MatrixInput } from '../../data/matrix.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier } from '../../fit/estimator.js';
import { commonRules, type KernelOptions, kernelRules, type Resolved } from '../../fit/options.js';
import type { Trained, Training } from '../../fit/training.js';
import { kernelNameRule } from '../../math/kernels.js';
import { centersRule } from '../fixed-size/options.js';
import { trainOnKernelValues } from './kernel.js';
import { trainLinear } from './linear.js';
import { type PrimalOptions, solverOptionsRule } from './options.js';
import type { PrimalSpec } from './solve.js';

export interface LagrangianSVCOptions extends PrimalOptions, KernelOptions, ClassOptions {
  /** Default `linear`, whose features are the columns. With any other, they are the kernel values with the centers. */
  readonly kernel?: KernelOptions['kernel'];
  /** How many training rows to draw as centers, or the centers, unscaled. Default: every training row. */
  readonly centers?: number | MatrixInput;
  /** How the optimum is reached. `auto`, the default, is `newton`. */
  readonly solver?: 'auto' | 'newton' | 'newton-armijo' | 'fixed-point';
}

type LagrangianSettings = Resolved<Omit<LagrangianSVCOptions, 'centers'>> & { readonly centers?: number | Matrix };

function parseLagrangian(given: unknown): LagrangianSettings {
  const options = parseOptions<LagrangianSettings>('LagrangianSVC', given, {
    C: withDefault(positiveNumber, 1),
    ...classRules('ovr'),
    ...kernelRules,
    kernel: withDefault(kernelNameRule, 'linear'),
    centers: optional(centersRule),
    ...commonRules,
    solver: withDefault(oneOf('auto', 'newton', 'newton-armijo', 'fixed-point'), 'auto'),
    solverOptions: solverOptionsRule,
  });
  const { kernel, centers } = options;
  if (kernel === 'linear' && centers !== undefined) {
    throw invalidOption('centers', "left out with the linear kernel, or come with another such as 'rbf'", centers);
  }
  if (kernel === 'precomputed' && typeof centers === 'object') {
    throw invalidOption('centers', 'a count with the precomputed kernel', centers);
  }
  return options;
}

/** The squared hinge with a penalised intercept, on columns or on kernel values (Fung and Mangasarian, 2002). */
export class LagrangianSVC extends Classifier<LagrangianSettings> {
  constructor(options?: LagrangianSVCOptions) {
    super('LagrangianSVC', parseLagrangian(options));
  }

  protected train(training: Training): Task<Trained> {
    const { C, kernel, solver, solverOptions } = this.options;
    const spec: PrimalSpec = {
      C,
      penalty: 'l2',
      squaredLoss: true,
      interceptScaling: 1,
      solver: solver === 'auto' ? 'newton' : solver,
      innerSolver: solverOptions.innerSolver ?? 'auto',
    };
    return (kernel === 'linear' ? trainLinear : trainOnKernelValues)(training, this.options, spec);
  }
}
