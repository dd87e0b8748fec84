/** Tries a model on a few of its own training rows, and warns if it is of no use. */
import type { Backend } from '../../backend/backend.js';
import { referenceBackend } from '../../backend/reference/index.js';
import { describe, WidemarginError } from '../../data/errors.js';
import type { Task } from '../../data/task.js';
import { passingEvaluator } from '../../model/passing-evaluator.js';
import type { Body, ModelState } from '../../model/state.js';
import { type Cause, type Evidence, SAMPLE_SIZES, type Trial } from './cause.js';
import { featureCause } from './feature-causes.js';
import { outlierShareWarning } from './outlier-share.js';
import { drawSample, type Population, populationOf, type TrainingRows } from './sample.js';
import { skillOf, winnersOf } from './skill.js';
import { amountsAsClasses, targetCauses } from './target-causes.js';

/** Below this skill a model is useless, whatever the cause. */
const NO_SKILL = 0.05;
/** Below this skill a model gets a warning only if something is known to hold it back, since the data may be noisy. */
const LITTLE_SKILL = 0.25;
/** A sample of fewer rows than this, drawn by the caller, cannot show that a model is useless. */
const LEAST_SAMPLE = 32;
/** Up to this many operations take less time in TypeScript than it takes to start a native job. */
const FEW_OPERATIONS = 2 ** 15;
const OPERATIONS_PER_KERNEL_VALUE = 8;

/**
 * The warnings to add to the model's report: none, or one with the likely causes and their cures. A classifier's
 * `targets` are positions in its `classes`, and `weights` include the class weights.
 */
export function* usefulnessWarnings(
  state: ModelState,
  training: TrainingRows,
  runtime: { readonly backend: Backend; readonly threads?: number },
): Task<string[]> {
  const { head, body, schema, report } = state;
  const { rows, count = rows.length } = training;
  const isExplained = report.warnings.length > 0 && body.kind === 'kernel' && body.supportIndices.length === 0;
  if (isExplained || report.stopReason === 'time-limit' || rows.length < Math.min(count, LEAST_SAMPLE)) return [];
  const amounts = amountsAsClasses(state, count);
  if (amounts?.isSure) return [amounts.text];
  const population = yield* populationOf(training, head);
  const trial: Trial = function* (size) {
    const sample = yield* drawSample(population, size);
    const isSmall = sample.X.rows * operationsPerRow(body) <= FEW_OPERATIONS;
    const evaluator = passingEvaluator(body, schema.width, isSmall ? { backend: referenceBackend } : runtime);
    return { sample, values: yield* evaluator.values(sample.X) };
  };
  try {
    const warning = yield* (head.task === 'one-class' ? outlierShareWarning : skillWarning)(state, population, trial);
    return warning ? [warning] : [];
  } catch (error) {
    // A fit that has succeeded must not fail for want of range or memory to check it.
    if (error instanceof WidemarginError && ['NUMERIC_OVERFLOW', 'MEMORY_BUDGET'].includes(error.code)) return [];
    throw error;
  }
}

function operationsPerRow(body: Body): number {
  if (body.kind === 'linear') return body.weights.length;
  if (body.kind === 'low-rank') return OPERATIONS_PER_KERNEL_VALUE * body.shapes.length;
  return body.rows.data.length + OPERATIONS_PER_KERNEL_VALUE * body.rows.rows + body.coefficients.data.length;
}

function* skillWarning(state: ModelState, population: Population, trial: Trial): Task<string | undefined> {
  for (const size of SAMPLE_SIZES) {
    const { sample, values } = yield* trial(size);
    const isLast = sample.isWhole || size === SAMPLE_SIZES.at(-1);
    // This is two standard errors of the skill of a classifier that guesses.
    const doubt = isLast ? 0 : 2 / Math.sqrt(size);
    const skill = yield* skillOf(state.head, population, sample, values, LITTLE_SKILL + doubt);
    if (skill === undefined && isLast) return undefined;
    if (skill === undefined || (!isLast && skill < NO_SKILL + doubt)) continue;
    if (skill >= LITTLE_SKILL + doubt) return undefined;
    const causes = yield* causesOf({ state, population, sample });
    const sure = causes.filter(({ isSure }) => isSure);
    // The report of a fit that did not converge already says that the model may be poor, and what to try.
    const mayGuess = skill < NO_SKILL && state.report.converged;
    if (!mayGuess && sure.length === 0) return undefined;
    if (!isLast) continue;
    const texts = (mayGuess ? causes : sure).map(({ text }) => text);
    return [verdict(state, skill, values), ...(texts.length > 0 ? texts : [lastResort(state)])].join(' ');
  }
  return undefined;
}

function* causesOf(evidence: Evidence): Task<Cause[]> {
  const amounts = amountsAsClasses(evidence.state, evidence.population.count);
  const causes = [yield* featureCause(evidence), ...targetCauses(evidence), amounts];
  return causes.filter((cause) => cause !== undefined);
}

function verdict({ head }: ModelState, skill: number, values: Float64Array): string {
  const found = `The model does ${skill > 0.005 ? 'little' : 'no'} better than a constant on its own training rows`;
  if (head.task !== 'classification') return `${found}.`;
  const [first, ...others] = new Set(winnersOf(head, values));
  return others.length > 0
    ? `${found}.`
    : `${found}: it answered ${describe(head.classes[first])} for every row tried.`;
}

function lastResort({ options }: ModelState): string {
  const { kernel, C } = options;
  const cures = [
    ...(kernel === undefined && !('units' in options) ? ['a kernel model such as SVC or SVR'] : []),
    ...(kernel === 'linear' || kernel === 'poly' || kernel === 'sigmoid' ? ["kernel: 'rbf'"] : []),
    ...(options.scale === 'none' && kernel !== 'precomputed' ? ["scale: 'standard'"] : []),
    `a search over ${C === undefined ? 'the options' : 'C and the other options'}`,
  ];
  return `Try ${cures.join(', or ')}. If that fails, X may say little about y: check that their rows are in the same order.`;
}
