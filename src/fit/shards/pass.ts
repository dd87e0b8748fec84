/** A pass over shard files, and what is done with each file wherever it is read. */
import { resolve } from 'node:path';
import type { Backend } from '../../backend/backend.js';
import { WidemarginError } from '../../core/errors.js';
import { integerBetween, nested, optional, type Rule, rule } from '../../core/options.js';
import { awaiting, type Task } from '../../core/task.js';
import { ascendingIndices, finiteDoubles } from '../../data/array-rules.js';
import { sum } from '../../data/arrays.js';
import type { Label } from '../../data/labels.js';
import { MAX_INDEX } from '../../data/matrix.js';
import type { Schema } from '../../data/schema.js';
import { readRowWeights, weightedRows } from '../../data/targets.js';
import { type ColumnStatistics, columnStatistics } from '../../inference/column-statistics.js';
import type { Head } from '../../inference/state.js';
import type { Scaling } from '../../math/kernels.js';
import type { ClassOptions } from '../class-plan.js';
import type { FitContext } from '../context.js';
import type { WorkKind } from '../executor.js';
import type { CommonOptions, Resolved } from '../options.js';
import type { Batch, Plan } from '../plan.js';
import { type Chunk, gatherChunk } from '../stream/chunk-stack.js';
import { batchOf } from '../stream/survey.js';
import { type ClassSummary, ClassTargets, realTargets, type StreamTargets } from '../stream/targets.js';
import { inputCache, READING_RULES, readShard, type Shard, type ShardReading } from './shard-file.js';

/** The half of a method that runs where a shard is. */
export interface ShardSummer {
  readonly estimator: string;
  readonly options: Resolved<CommonOptions>;
  /** It checks `question`, which may come from another process. The plan's rows are a summary. */
  sum(batch: Batch, plan: Plan, question: unknown, context: FitContext): Task<Float64Array[]>;
}

/** What all shards have in common, once they have been surveyed. */
export interface Whole {
  readonly width: number;
  readonly rows: number;
  readonly classes?: ClassSummary;
}

/** Without `whole` it asks for a survey, with a `question` for sums, and otherwise for the picked rows. */
export interface Request {
  readonly reading: ShardReading;
  readonly whole?: Whole;
  readonly question?: unknown;
}

export interface ShardSurvey {
  readonly schema: Schema;
  readonly rows: number;
  readonly weightedRows: number;
  readonly weight: number;
  /** Absent if no row has weight. */
  readonly statistics?: ColumnStatistics;
  readonly classes?: ClassSummary;
  readonly warnings: readonly string[];
}

export interface Answer {
  readonly digest: string;
  readonly ranOn: Pick<Backend, 'name' | 'simd'>;
  readonly survey?: ShardSurvey;
  readonly picked?: { readonly chunk: Chunk; readonly rows: Int32Array };
  readonly sums?: Float64Array[];
  readonly threads?: number;
}

export interface Errand {
  readonly path: string;
  /** Positions among the shard's rows with weight. */
  readonly picks?: Int32Array;
}

/** Gives `take` the answers in the order of the errands, until it returns false. */
export type ShardPass = (
  summer: ShardSummer,
  errands: readonly Errand[],
  request: Request,
  take: (answer: Answer, errand: number) => Task<boolean>,
  context: FitContext,
) => Task<void>;

export const SHARD_PASSES: WorkKind<ShardPass, ShardPass> = { locally: (pass) => pass };

/** Reads the shards in turn in this process. */
export function localPass(signal: AbortSignal | undefined): ShardPass {
  const cache = inputCache();
  return function* (summer, errands, request, take, context) {
    for (const [k, errand] of errands.entries()) {
      const onProgress = (fraction: number): void => context.onProgress((k + fraction) / errands.length, 0);
      const reading = readShard(resolve(errand.path), request.reading, cache, signal);
      const shard = yield* awaiting(reading, () => onProgress(0));
      const answer = yield* answerFor(summer, shard, errand, request, { ...context, deadline: undefined, onProgress });
      if (!(yield* take(answer, k))) return;
    }
  };
}

const count = integerBetween(1, MAX_INDEX);

export const requestRule = nested<Request>({
  reading: nested<ShardReading>(READING_RULES),
  whole: optional(
    nested<Whole>({
      width: count,
      rows: count,
      classes: optional((value, name) =>
        nested<ClassSummary>({
          labels: rule<Label[]>('an array', Array.isArray),
          totals: finiteDoubles((value as ClassSummary | null)?.labels?.length ?? 0),
        })(value, name),
      ),
    }),
  ),
  question: (value) => value,
});

export function scalingRule(width: number): Rule<Scaling | undefined> {
  return optional((value, name) => {
    const each = finiteDoubles((value as Scaling | null)?.columns?.length ?? 0);
    return nested<Scaling>({ columns: ascendingIndices(width), shift: each, factor: each })(value, name);
  });
}

/** Given the classes of all shards, it numbers them alike in every process. */
export function targetsFor(options: object, classes?: ClassSummary): StreamTargets<Head> {
  if (!('multiclass' in options)) return realTargets;
  const targets = new ClassTargets(options as Resolved<ClassOptions>);
  if (classes) targets.read(classes.labels, classes.totals.slice());
  return targets;
}

export function* answerFor(
  summer: ShardSummer,
  shard: Shard,
  errand: Errand,
  request: Request,
  context: FitContext,
): Task<Answer> {
  const { name, simd } = context.backend;
  try {
    return {
      digest: shard.digest,
      ranOn: { name, simd },
      ...(yield* examine(summer, shard, errand, request, context)),
    };
  } catch (cause) {
    if (!(cause instanceof WidemarginError)) throw cause;
    throw inShard(errand.path, cause);
  }
}

export function inShard(path: string, cause: WidemarginError): WidemarginError {
  return new WidemarginError(cause.code, `In the shard ${path}: ${cause.message}`, { cause });
}

function* examine(
  summer: ShardSummer,
  shard: Shard,
  { picks }: Errand,
  { whole, question }: Request,
  context: FitContext,
): Task<Omit<Answer, 'digest' | 'ranOn'>> {
  const targets = targetsFor(summer.options, whole?.classes);
  const plan = whole && (yield* targets.plan(whole.rows));
  const weights = yield* readRowWeights(shard.sampleWeight, shard.X.rows);
  const chunk = { X: shard.X, targets: targets.read(shard.y, weights), weights };
  if (!whole || !plan) return { survey: yield* survey(shard, chunk, targets) };
  if (shard.X.columns > whole.width) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `It has ${shard.X.columns} columns, but the fit has ${whole.width}. Leave the file as it is until the fit has ended.`,
    );
  }
  const widened = { ...chunk, X: { ...shard.X, columns: whole.width } };
  if (question !== undefined) {
    const sums = yield* summer.sum(yield* batchOf(widened, targets), plan, question, context);
    return { sums, threads: context.usage.threads };
  }
  const taking = yield* weightedRows(weights);
  const rows = ascendingIndices(taking.length)(picks, 'picks').map((position) => taking[position]);
  return { picked: { chunk: yield* gatherChunk(widened, rows), rows } };
}

function* survey({ schema, warnings }: Shard, { X, weights }: Chunk, targets: StreamTargets<Head>): Task<ShardSurvey> {
  const { length } = yield* weightedRows(weights);
  const statistics = length > 0 ? yield* columnStatistics(X, weights) : undefined;
  const classes = targets instanceof ClassTargets ? targets.summary : undefined;
  return { schema, rows: X.rows, weightedRows: length, weight: sum(weights), statistics, classes, warnings };
}
