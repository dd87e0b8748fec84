/** Causes of a useless model that lie in the targets and weights, or in the options that must suit their size. */
import { describe } from '../../core/errors.js';
import { isPrecomputed, type ModelState } from '../../inference/state.js';
import { type Cause, type Evidence, meanDiagonal, roughly } from './cause.js';
import { meanOf } from './sample.js';

/**
 * A row's pull is C times its weight, in units of the targets' spread. With the default C and targets of unit size it
 * is 1. All rows together need a pull of some tens to bend a model into shape.
 */
const WEAK_ROW_PULL = 0.15;
const WEAK_TOTAL_PULL = 20;
const AMPLE_TOTAL_PULL = 200;
const EXCESSIVE_ROW_PULL = 100;
/** With this share of the weight, one class can make a constant the best answer to a hard problem. */
const OVERWHELMING_SHARE = 0.7;

/** The mean and the standard deviation of a regressor's targets, or 0 and 1 for a classifier. */
interface Size {
  readonly mean: number;
  readonly spread: number;
}

export function targetCauses(evidence: Evidence): Cause[] {
  const { state, sample } = evidence;
  const isRegressor = state.head.task === 'regression';
  const mean = isRegressor ? meanOf(sample, (row) => sample.targets[row]) : 0;
  const spread = isRegressor ? Math.sqrt(meanOf(sample, (row) => (sample.targets[row] - mean) ** 2)) : 1;
  const size = { mean, spread };
  const causes = isRegressor
    ? [wideEpsilon(evidence, size), weakPull(evidence, size), cappedIntercept(evidence, size)]
    : [weakPull(evidence, size)];
  return causes.filter((cause) => cause !== undefined);
}

/** The size of target that C must match. A squared loss pulls harder on larger targets, so any size suits it. */
function unitOf({ estimator, options }: ModelState, { spread }: Size): number {
  return estimator.includes('LSSV') || String(options.loss).startsWith('squared') ? 1 : spread;
}

/** The pull of the average row and of all rows at a C of 1, and the C that gives both enough. */
function pullOf({ state, population, sample }: Evidence, size: Size) {
  const { meanWeight, count, totals } = population;
  const kernelSize = (isPrecomputed(state.body) && Math.abs(meanDiagonal(sample))) || 1;
  const row = (meanWeight * kernelSize) / unitOf(state, size);
  // A classifier's pairs of classes are held back by their lighter sides.
  const rivals = state.head.task === 'classification' ? state.head.classes.length - 1 : 1;
  const total = (row * count * totals[1]) / (totals[0] + totals[1]) / rivals;
  return { row, total, kernelSize, ampleC: roughly(Math.max(1 / row, AMPLE_TOTAL_PULL / total)) };
}

function wideEpsilon(evidence: Evidence, size: Size): Cause | undefined {
  const { epsilon, C } = evidence.state.options;
  if (typeof epsilon !== 'number' || epsilon < size.spread / 2) return undefined;
  const { row, ampleC } = pullOf(evidence, size);
  const alsoC = Number(C) * row > EXCESSIVE_ROW_PULL ? ` and C to ${ampleC}` : '';
  const found = `The targets vary by about ${roughly(size.spread)}, and errors up to epsilon (${epsilon}) cost nothing.`;
  return { text: `${found} Set epsilon to ${roughly(size.spread / 10)}${alsoC}.`, isSure: true };
}

function weakPull(evidence: Evidence, size: Size): Cause | undefined {
  const { state, population } = evidence;
  const { meanWeight } = population;
  const { C } = state.options;
  const unit = unitOf(state, size);
  const isLight = meanWeight < WEAK_ROW_PULL;
  const light = `The weights average ${roughly(meanWeight)}`;
  if (typeof C !== 'number') {
    if (isLight) return { text: `${light}. Multiply them by ${roughly(1 / meanWeight)}.`, isSure: false };
    if (unit < 1 / WEAK_ROW_PULL) return undefined;
    return { text: `The targets are far from unit size. Divide y by ${roughly(unit)}.`, isSure: false };
  }
  const { row, total, kernelSize, ampleC } = pullOf(evidence, size);
  if (C * row >= WEAK_ROW_PULL) return undefined;
  const reasons = [
    ...(unit > 2 ? [`targets that vary by about ${roughly(unit)}`] : []),
    ...(isLight ? [`weights that average ${roughly(meanWeight)}`] : []),
    ...(kernelSize < WEAK_ROW_PULL ? [`kernel values of about ${roughly(kernelSize)}`] : []),
  ];
  const text = `C (${C}) is too small for ${reasons.join(' and ') || 'these rows'}. Set C to ${ampleC}.`;
  return { text, isSure: C * total < WEAK_TOTAL_PULL };
}

function cappedIntercept(evidence: Evidence, size: Size): Cause | undefined {
  const { estimator, options } = evidence.state;
  const { intercept, interceptScaling = 1, C = 1 } = options;
  if ((intercept !== 'none' && intercept !== 'penalized') || Math.abs(size.mean) < size.spread) return undefined;
  const { total, ampleC } = pullOf(evidence, size);
  const curedC = weakPull(evidence, size)?.isSure ? ampleC : Number(C);
  // At this scaling, a tenth of the rows' pull holds the intercept at the mean.
  const scaling = Math.sqrt((10 * Math.abs(size.mean)) / (size.spread * curedC * total));
  const found = `The targets lie near ${roughly(size.mean)}`;
  const center = Number(
    size.mean.toPrecision(Math.min(17, 2 + Math.ceil(Math.log10(Math.abs(size.mean) / size.spread)))),
  );
  const subtract = `subtract ${center} from y and add it to the predictions`;
  if (intercept === 'none') {
    const cure = estimator === 'LinearSVR' ? `To do without one, ${subtract}` : `Use intercept: 'free', or ${subtract}`;
    return { text: `${found}, and the model has no intercept. ${cure}.`, isSure: true };
  }
  if (scaling < 2 * Number(interceptScaling)) return undefined;
  const cure = `Set interceptScaling to ${roughly(scaling)}, or ${subtract}`;
  return { text: `${found}, and the penalty on the intercept keeps it from getting there. ${cure}.`, isSure: true };
}

export function overwhelmingClass({ state: { head }, population: { totals, heaviest } }: Evidence): Cause | undefined {
  const share = totals[0] / (totals[0] + totals[1]);
  if (head.task !== 'classification' || share < OVERWHELMING_SHARE) return undefined;
  const found = `Class ${describe(head.classes[heaviest])} has ${Math.floor(100 * share)}% of the weight.`;
  return { text: `${found} To find the others, use classWeight: 'balanced'.`, isSure: false };
}

/** Fewer classes than this are never taken for amounts. */
const LEAST_AMOUNTS = 8;

/**
 * Whole-number labels with few rows each. It is sure if they also leave wide gaps, which the numbers that people give to
 * classes seldom do.
 */
export function amountsAsClasses({ head }: ModelState, rows: number): Cause | undefined {
  if (head.task !== 'classification') return undefined;
  const { classes } = head;
  const [first, last] = [classes[0], classes[classes.length - 1]];
  if (typeof first !== 'number' || classes.length < LEAST_AMOUNTS || rows > 20 * classes.length) return undefined;
  return {
    text:
      `y has ${classes.length} different numbers in ${rows} rows, and each was taken for a class. ` +
      'For amounts such as prices use a regressor such as SVR; if these are classes, pass them as strings.',
    isSure: rows <= 5 * classes.length && Number(last) - first > 2 * classes.length,
  };
}
