/** The learners that follow a path from one exact optimum to the next. */

import { nonNegativeNumber, oneOf, optional, parseOptions, positiveNumber, withDefault } from '../core/options.js';
import type { Label } from '../data/labels.js';
import { nuRule } from '../estimators/dual/svm.js';
import type { ClassOptions } from '../fit/class-plan.js';
import { classWeightRule } from '../fit/class-weight.js';
import type { Resolved } from '../fit/options.js';
import { ClassificationLearner, RegressionLearner } from './learner.js';
import { type LearnerOptions, learnerRules, type ResolvedLearner } from './options.js';
import { PathEngine } from './path/path-engine.js';

interface OnlineSVRProblem {
  /** The cost of an error beyond `epsilon`. Default 1. */
  readonly C?: number;
  /** Errors up to this size cost nothing. Default 0.1. */
  readonly epsilon?: number;
}
export interface OnlineSVROptions extends OnlineSVRProblem, LearnerOptions {}

interface OnlineNuSVRProblem {
  /** The cost of an error outside the tube. Default 1. */
  readonly C?: number;
  /** At least the share of rows outside the tube, and at most the share of support vectors; in (0, 1]. Default 0.5. */
  readonly nu?: number;
  /** With `fixed`, the default, each row costs C, as in `NuSVR`. With `averaged` it costs C over the number of rows. */
  readonly costMode?: 'fixed' | 'averaged';
}
export interface OnlineNuSVROptions extends OnlineNuSVRProblem, LearnerOptions {}

interface OnlineSVCProblem extends Pick<ClassOptions, 'classWeight'> {
  /** The cost of a margin error. It must be finite. Default 1. */
  readonly C?: number;
  /** A machine for each pair of classes (`ovo`, the default, or `ovo-min`), or for each against the rest (`ovr`). */
  readonly multiclass?: 'ovo' | 'ovo-min' | 'ovr';
}
export interface OnlineSVCOptions extends OnlineSVCProblem, LearnerOptions {}

type Parsed<Problem> = Resolved<Problem> & ResolvedLearner;

const C = withDefault(positiveNumber, 1);
const svrRules = { C, epsilon: withDefault(nonNegativeNumber, 0.1), ...learnerRules };
const nuSvrRules = { C, nu: nuRule, costMode: withDefault(oneOf('fixed', 'averaged'), 'fixed'), ...learnerRules };
const svcRules = {
  C,
  classWeight: optional(classWeightRule),
  multiclass: withDefault(oneOf('ovo', 'ovo-min', 'ovr'), 'ovo'),
  ...learnerRules,
};

/** `SVR` for rows that come and go: accurate on-line support vector regression (Ma, Theiler and Perkins, 2003). */
export class OnlineSVR extends RegressionLearner<Parsed<OnlineSVRProblem>> {
  constructor(options?: OnlineSVROptions) {
    const parsed = parseOptions('OnlineSVR', options, svrRules);
    super('OnlineSVR', parsed, (frame, runtime) => new PathEngine(parsed, frame, runtime));
  }
}

/** `NuSVR` for rows that come and go, which tunes its tube as they do (Gu and others, 2015). */
export class OnlineNuSVR extends RegressionLearner<Parsed<OnlineNuSVRProblem>> {
  constructor(options?: OnlineNuSVROptions) {
    const parsed = parseOptions('OnlineNuSVR', options, nuSvrRules);
    const problem = { ...parsed, epsilon: 0, averaged: parsed.costMode === 'averaged' };
    super('OnlineNuSVR', parsed, (frame, runtime) => new PathEngine(problem, frame, runtime));
  }

  /** Half the width of the tube that `nu` now leads to. */
  get epsilon(): number {
    return (this.settledEngine() as PathEngine | undefined)?.epsilon ?? 0;
  }
}

/** `SVC` for rows, and classes, that come and go (Cauwenberghs and Poggio, 2001). */
export class OnlineSVC<L extends Label = Label> extends ClassificationLearner<Parsed<OnlineSVCProblem>, L> {
  constructor(options?: OnlineSVCOptions) {
    const parsed = parseOptions('OnlineSVC', options, svcRules);
    super('OnlineSVC', parsed, (frame, runtime) => new PathEngine({ ...parsed, epsilon: 0 }, frame, runtime));
  }
}
