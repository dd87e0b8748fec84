/** Tries a model on a few of its own training rows, and warns if it is of no use. */
import { describe, WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { ModelState } from '../../inference/state.js';
import type { Cause, Evidence } from './cause.js';
import { featureCause } from './feature-causes.js';
import { outlierShareWarning } from './outlier-share.js';
import { type Population, populationOf, type TrainingRows } from './sample.js';
import { skillOf, winnersOf } from './skill.js';
import { amountsAsClasses, overwhelmingClass, targetCauses } from './target-causes.js';
import { type Trial, type TrialRuntime, Trials } from './trials.js';

/** Below this skill a model is useless, whatever the cause. */
const NO_SKILL = 0.05;
/**
 * Below this skill a model gets a warning only if something is known to hold it back, since the data may be noisy. A
 * regressor's bar is higher because it is on squared errors.
 */
const LITTLE_SKILL = 0.25;
const LITTLE_REGRESSION_SKILL = 0.5;
/** Without a known cause, a sample that the caller drew needs this many rows outside its heaviest class. */
const LEAST_SAMPLE_TO_GUESS = 16;

/**
 * The warnings to add to the model's report: none, or one with the likely causes and their cures. A classifier's
 * `targets` are positions in its `classes`, and `weights` include the class weights.
 */
export function* usefulnessWarnings(state: ModelState, training: TrainingRows, runtime: TrialRuntime): Task<string[]> {
  const { head, report } = state;
  // A fit that ran out of time has none to spare.
  if (report.stopReason === 'time-limit') return [];
  const population = yield* populationOf(training, head);
  const amounts = amountsAsClasses(state, population.count);
  if (amounts?.isSure) return [amounts.text];
  const trials = new Trials(state, population, runtime);
  try {
    const warning = yield* (head.task === 'one-class' ? outlierShareWarning : skillWarning)(trials);
    return warning ? [warning] : [];
  } catch (error) {
    // A fit that has succeeded must not fail for want of range or memory to check it.
    if (error instanceof WidemarginError && ['NUMERIC_OVERFLOW', 'MEMORY_BUDGET'].includes(error.code)) return [];
    throw error;
  }
}

/** Ends as soon as a sample puts the model clearly above its bar. Only the last sample can condemn it. */
function* skillWarning(trials: Trials): Task<string | undefined> {
  const { state, population } = trials;
  const little = state.head.task === 'regression' ? LITTLE_REGRESSION_SKILL : LITTLE_SKILL;
  for (;;) {
    const trial = yield* trials.next();
    const { doubt } = trial;
    const [mayPass, passes] = [NO_SKILL + 1.5 * doubt, little + 2.5 * (1 - little) * doubt];
    const skill = yield* skillOf(trial, doubt > 0 ? mayPass : passes);
    if (doubt > 0 && (skill === undefined || skill < mayPass)) continue;
    if (skill === undefined || skill >= passes) return undefined;
    const causes = yield* causesOf(trial);
    const sure = causes.filter(({ isSure }) => isSure);
    // The report of a fit that did not converge already says that the model may be poor, and what to try.
    const mayGuess = skill < NO_SKILL && state.report.converged && !isExplained(state) && isAmple(population);
    if (!mayGuess && sure.length === 0) return undefined;
    if (doubt > 0) continue;
    const texts = (mayGuess ? causes : sure).map(({ text }) => text);
    return [verdict(trial, skill), ...(texts.length > 0 ? texts : [lastResort(state)])].join(' ');
  }
}

/** A method that kept no vectors has said what to try. */
function isExplained({ body, report }: ModelState): boolean {
  return report.warnings.length > 0 && body.kind === 'kernel' && body.supportIndices.length === 0;
}

function isAmple({ rows, count, totals }: Population): boolean {
  return rows.length === count || rows.length * totals[1] >= LEAST_SAMPLE_TO_GUESS * (totals[0] + totals[1]);
}

function* causesOf(evidence: Evidence): Task<Cause[]> {
  const amounts = amountsAsClasses(evidence.state, evidence.population.count);
  const causes = [yield* featureCause(evidence), ...targetCauses(evidence), amounts];
  // Class weights change what is asked of the model, so they are offered only where nothing else is known to be wrong.
  if (!causes.some((cause) => cause?.isSure)) causes.push(overwhelmingClass(evidence));
  return causes.filter((cause) => cause !== undefined);
}

function verdict({ state: { head }, values }: Trial, skill: number): string {
  if (skill >= LITTLE_SKILL) return 'The model does poorly on its own training rows.';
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
