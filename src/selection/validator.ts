/** Has candidates fitted on the folds, and turns what they answer into scores and out-of-fold predictions. */

import { inChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { gather, sequence } from '../data/arrays.js';
import type { Label } from '../data/labels.js';
import * as sliced from '../data/sliced.js';
import type { AnyEstimator } from '../fit/estimator.js';
import type { Run } from '../fit/executor.js';
import { type Fitter, FOLD_FITS, FoldFitter } from './fitting/fold-fitter.js';
import type { HeldOut } from './fitting/held-out.js';
import { balancedFolds, mayBeBiased, overwriteValues } from './folds/balanced-folds.js';
import { bucketRows, pick } from './folds/buckets.js';
import { holdsSingleRows, type Split } from './folds/folds.js';
import type { Input, ValidationSettings } from './input.js';
import { mean, placesOf } from './metrics/measures.js';
import { type Answers, type Scorer, type Scoring, scorerFor } from './metrics/scoring.js';
import { bestConstant, constantWarnings, OUTLIERS_WARNING, withoutRepeats } from './warnings.js';

/** How well one estimator did. */
export interface Scores {
  /** The mean of `scores`. Where every fold is one row, it is the score of all the predictions together. */
  readonly score: number;
  /** One for each fold. Where every fold is one row, and the score needs several, there is only `score`. */
  readonly scores: number[];
  /** Whether every fit did. */
  readonly converged: boolean;
  /** Of all the fits together. */
  readonly iterations: number;
}

/** What each row got from a model that had not seen it, laid out as the model's methods give it. */
export interface OutOfFold<Predictions = Label[] | Float64Array, L extends Label = Label> {
  /** The row of X that each prediction is for, ascending. It is every row once, unless the folds skip or repeat some. */
  readonly rows: Int32Array;
  /** The fold that each prediction comes from. */
  readonly folds: Int32Array;
  readonly predictions: Predictions;
  readonly decisionValues: Float64Array;
  /** If the estimator has them. */
  readonly probabilities?: Float64Array;
  /** The order of the columns. A regressor has none. */
  readonly classes: readonly L[];
}

export interface Validated {
  readonly scores: Scores;
  readonly heldOut: readonly HeldOut[];
}

interface Listeners {
  readonly deadline?: number;
  onProgress(fraction: number): void;
  onResult(candidate: number, result: Validated | WidemarginError): void;
}

/** A candidate has no score until its balanced folds are fitted too, so a time limit must find some that are through. */
const CANDIDATES_PER_ROUND = 8;

export class Validator {
  private readonly fitter: Fitter;
  private readonly scoring: Scoring;
  private readonly isPooled: boolean;
  private readonly fitterFor: (folds: Split) => Fitter;
  private balanced: { readonly folds: Split; readonly fitter: Fitter } | undefined;

  constructor(
    private readonly input: Input,
    { seeding, scoring }: ValidationSettings,
    run: Run,
  ) {
    this.fitter = run.doerOf(FOLD_FITS, new FoldFitter(input, seeding));
    this.fitterFor = (folds) => run.doerOf(FOLD_FITS, new FoldFitter({ ...input, folds }, seeding, false));
    this.scoring = scoring;
    this.isPooled = holdsSingleRows(input.folds);
  }

  /** Runs the one task that calls `validate`, and then lets go of what its fits have shared. */
  *during<T>(task: Task<T>): Task<T> {
    try {
      const folds = this.isPooled && this.scoring === 'roc-auc' ? yield* balancedFolds(this.input) : undefined;
      this.balanced = folds && { folds, fitter: this.fitterFor(folds) };
      return yield* task;
    } finally {
      this.fitter.release();
      this.balanced?.fitter.release();
    }
  }

  *validate(candidates: readonly AnyEstimator[], listeners: Listeners): Task<void> {
    if (!this.balanced) return yield* this.fitAndScore(candidates, listeners);
    for (let first = 0; first < candidates.length; first += CANDIDATES_PER_ROUND) {
      const round = candidates.slice(first, first + CANDIDATES_PER_ROUND);
      yield* this.validateBalanced(round, this.balanced, {
        deadline: listeners.deadline,
        onProgress: (fraction) => listeners.onProgress((first + fraction * round.length) / candidates.length),
        onResult: (candidate, result) => listeners.onResult(first + candidate, result),
      });
    }
  }

  /** Those of the fits, and those of the whole. */
  *warnings(estimator: AnyEstimator, { scores, heldOut }: Validated): Task<string[]> {
    const { input, scoring } = this;
    const found = withoutRepeats(heldOut.map(({ warnings }) => warnings));
    if (input.learnsOutliers) found.push(OUTLIERS_WARNING);
    // A scoring function may count its calls, or mean something that no constant can be measured by.
    if (typeof scoring === 'function') return found;
    const constant = yield* bestConstant(input, scoring, estimator);
    if (!constant) return found;
    const parts = heldOut.map((part, fold) => ({
      ...part,
      classes: undefined,
      ...constant(input.folds.test(fold).length),
    }));
    const plain = yield* this.scoreOrFailure(parts, scorerFor(scoring, estimator));
    if (plain instanceof WidemarginError) return found;
    return [...found, ...constantWarnings(estimator, scoring, scores.score, plain.scores.score)];
  }

  /** The predictions are those of leave-one-out, and the area under the ROC curve is that of the balanced folds. */
  private *validateBalanced(
    candidates: readonly AnyEstimator[],
    { folds, fitter }: NonNullable<Validator['balanced']>,
    { deadline, onProgress, onResult }: Listeners,
  ): Task<void> {
    const results = new Map<number, Validated | WidemarginError>();
    yield* this.fitAndScore(candidates, {
      deadline,
      onProgress: (fraction) => onProgress(fraction / 2),
      onResult: (candidate, result) => results.set(candidate, result),
    });
    const open: { candidate: number; first: Validated; pooled: Answers; second?: HeldOut[] }[] = [];
    for (const [candidate, estimator] of candidates.entries()) {
      const first = results.get(candidate);
      if (first instanceof WidemarginError) onResult(candidate, first);
      else if (first) {
        const outOfFold = yield* this.outOfFold(first.heldOut);
        const pooled = this.answers(outOfFold.rows, outOfFold);
        if (yield* mayBeBiased(estimator, pooled)) open.push({ candidate, first, pooled });
        else onResult(candidate, first);
      }
    }
    yield* fitter.fit(
      open.map(({ candidate }) => candidates[candidate]),
      {
        deadline,
        onProgress: (fraction) => onProgress((1 + fraction) / 2),
        onResult(k, result) {
          if (result instanceof WidemarginError) onResult(open[k].candidate, result);
          else open[k].second = result;
        },
      },
    );
    for (const { candidate, first, pooled, second } of open) {
      if (!second) continue;
      yield* overwriteValues(
        pooled,
        folds,
        second.map((part) => withAllClasses(part, pooled.classes)),
      );
      const score = yield* scoreOf(scorerFor(this.scoring, candidates[candidate]), pooled);
      const warnings = withoutRepeats([...first.heldOut, ...second].map((part) => part.warnings));
      const heldOut = first.heldOut.with(0, { ...first.heldOut[0], warnings });
      onResult(candidate, { heldOut, scores: { score, scores: [score], ...endingOf([...heldOut, ...second]) } });
    }
  }

  /** Scoring takes its turn between the fitter's steps, since a callback could not let the event loop run. */
  private *fitAndScore(candidates: readonly AnyEstimator[], { deadline, onProgress, onResult }: Listeners): Task<void> {
    const scorers = candidates.map((candidate) => scorerFor(this.scoring, candidate));
    const finished: [number, HeldOut[] | WidemarginError][] = [];
    const fitting = this.fitter.fit(candidates, { deadline, onProgress, onResult: (...call) => finished.push(call) });
    try {
      for (let done = false; !done; ) {
        const step = fitting.next();
        if (step.done) done = true;
        else yield step.value;
        for (const [candidate, result] of finished.splice(0)) {
          onResult(
            candidate,
            result instanceof WidemarginError ? result : yield* this.scoreOrFailure(result, scorers[candidate]),
          );
        }
      }
    } finally {
      fitting.return(undefined);
    }
  }

  *outOfFold(heldOut: readonly HeldOut[]): Task<OutOfFold> {
    const { folds: split, classes, X } = this.input;
    const starts = [0];
    for (let fold = 0; fold < split.count; fold++) starts.push(starts[fold] + split.test(fold).length);
    const total = starts[split.count];
    const [tested, foldOf] = [new Int32Array(total), new Int32Array(total)];
    for (let fold = 0; fold < split.count; fold++) {
      tested.set(split.test(fold), starts[fold]);
      foldOf.fill(fold, starts[fold], starts[fold + 1]);
    }
    const order = (yield* bucketRows(sequence(total), { codes: tested, count: X.rows })).rows;

    function* merge<T extends Label[] | Float64Array>(name: keyof HeldOut, create: (length: number) => T): Task<T> {
      const parts = heldOut.map((part) => part[name] as T);
      const width = parts[0].length / starts[1];
      const merged = create(total * width);
      yield* inChunks(total, 16 * width, (from, to) => {
        for (let k = from; k < to; k++) {
          const fold = foldOf[order[k]];
          const start = (order[k] - starts[fold]) * width;
          for (let column = 0; column < width; column++) merged[k * width + column] = parts[fold][start + column];
        }
      });
      return merged;
    }
    const numbers = (length: number) => new Float64Array(length);
    const labels = (length: number) => new Array<Label>(length);
    return {
      rows: yield* sliced.gather(new Int32Array(total), tested, order),
      folds: yield* sliced.gather(new Int32Array(total), foldOf, order),
      predictions: yield* merge<Label[] | Float64Array>(
        'predictions',
        Array.isArray(heldOut[0].predictions) ? labels : numbers,
      ),
      decisionValues: yield* merge('decisionValues', numbers),
      ...(heldOut[0].probabilities && { probabilities: yield* merge('probabilities', numbers) }),
      classes,
    };
  }

  /** A score that does not exist, as a precision of 0 / 0 does not, is the failure of that candidate alone. */
  private *scoreOrFailure(fitted: readonly HeldOut[], scorer: Scorer): Task<Validated | WidemarginError> {
    try {
      return yield* this.score(fitted, scorer);
    } catch (error) {
      if (error instanceof WidemarginError) return error;
      throw error;
    }
  }

  private *score(fitted: readonly HeldOut[], scorer: Scorer): Task<Validated> {
    const { folds, classes } = this.input;
    const heldOut = fitted.map((part) => withAllClasses(part, classes));
    const scores: number[] = [];
    for (let fold = 0; fold < folds.count && (scorer.perRow || !this.isPooled); fold++) {
      const answers = this.answers(folds.test(fold), heldOut[fold]);
      if (answers.sampleWeight.some((weight) => weight > 0)) scores.push(yield* scoreOf(scorer, answers));
      yield;
    }
    const pooled = this.isPooled ? yield* this.outOfFold(heldOut) : undefined;
    const score = pooled ? yield* scoreOf(scorer, this.answers(pooled.rows, pooled)) : mean(scores);
    return { heldOut, scores: { score, scores: scores.length > 0 ? scores : [score], ...endingOf(heldOut) } };
  }

  private answers(rows: Int32Array, given: Pick<HeldOut, 'predictions' | 'decisionValues' | 'probabilities'>): Answers {
    const { actual, weights, classes } = this.input;
    const { predictions, decisionValues, probabilities } = given;
    const targets = actual instanceof Float64Array ? gather(actual, rows) : pick(actual, rows);
    const sampleWeight = gather(weights, rows);
    return { rows, actual: targets, sampleWeight, predictions, decisionValues, probabilities, classes };
  }
}

function endingOf(parts: readonly HeldOut[]): Pick<Scores, 'converged' | 'iterations'> {
  const iterations = parts.reduce((total, part) => total + part.iterations, 0);
  return { converged: parts.every((part) => part.converged), iterations };
}

function* scoreOf(scorer: Scorer, answers: Answers): Task<number> {
  yield;
  const score = scorer.score(answers);
  return typeof score === 'number' ? score : yield* score;
}

/** A class that a fold did not train on gets a column too: it is never predicted, and has no probability. */
function withAllClasses(part: HeldOut, classes: readonly Label[]): HeldOut {
  const own = part.classes;
  if (!own || own.length === classes.length) return part;
  const [places, rows] = [placesOf(classes), part.predictions.length];
  const widen = (absent: number, value: (row: number, column: number) => number): Float64Array => {
    const wide = new Float64Array(rows * classes.length).fill(absent);
    for (const [column, label] of own.entries()) {
      const place = places.get(label) as number;
      for (let row = 0; row < rows; row++) wide[row * classes.length + place] = value(row, column);
    }
    return wide;
  };
  const { decisionValues, probabilities } = part;
  return {
    ...part,
    classes,
    decisionValues: widen(-Number.MAX_VALUE, (row, column) =>
      own.length === 2 ? (2 * column - 1) * decisionValues[row] : decisionValues[row * own.length + column],
    ),
    probabilities: probabilities && widen(0, (row, column) => probabilities[row * own.length + column]),
  };
}
