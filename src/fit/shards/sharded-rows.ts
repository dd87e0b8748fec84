/** The rows of many files, as the process that coordinates a fit sees them. It never reads a file itself. */

import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { done, type Task } from '../../core/task.js';
import { addMultiple, sequence } from '../../data/arrays.js';
import { invalidMatrix } from '../../data/copy-matrix.js';
import { MAX_INDEX } from '../../data/matrix.js';
import { type Schema, schemaRule } from '../../data/schema.js';
import { checkTotalWeight } from '../../data/targets.js';
import { type ColumnStatistics, joinStatistics } from '../../inference/column-statistics.js';
import type { Head } from '../../inference/state.js';
import type { FitContext } from '../context.js';
import type { Plan } from '../plan.js';
import { type RowSource, samplePositions } from '../row-source.js';
import { ChunkStack, gatherChunk } from '../stream/chunk-stack.js';
import { batchOf } from '../stream/survey.js';
import { ClassTargets, type StreamTargets } from '../stream/targets.js';
import { commonSchema } from './common-schema.js';
import {
  type Answer,
  type Errand,
  inShard,
  type ShardPass,
  type ShardSummer,
  type ShardSurvey,
  targetsFor,
  type Whole,
} from './pass.js';
import type { ShardReading } from './shard-file.js';

export interface Shards {
  readonly paths: readonly string[];
  readonly reading: ShardReading;
  readonly summer: ShardSummer;
  readonly pass: ShardPass;
}

interface Surveyed {
  readonly schema: Schema;
  readonly statistics: ColumnStatistics;
  /** For each shard. */
  readonly files: { readonly digest: string; readonly rows: number; readonly weightedRows: number }[];
  readonly targets: StreamTargets<Head>;
  readonly warnings: readonly string[];
}

const MOST_WARNINGS = 10;

export class ShardedRows {
  /** The last backend that summed a shard. */
  ranOn: Answer['ranOn'] | undefined;

  /** The last sample that was drawn. */
  drawn: Omit<RowSource, 'pass'> | undefined;

  private constructor(
    private readonly shards: Shards,
    readonly surveyed: Surveyed,
    readonly whole: Whole,
    readonly plan: Plan,
  ) {}

  /** Takes one pass, and another if the shards must be told each other's index base or categories. */
  static *survey(given: Shards, context: FitContext): Task<ShardedRows> {
    let [shards, surveyed] = [given, yield* surveyAll(given, context)];
    if (!surveyed.isAgreed && !given.reading.schema) {
      shards = {
        ...given,
        reading: { handleUnknown: surveyed.schema.columns && 'error', ...given.reading, schema: surveyed.schema },
      };
      surveyed = yield* surveyAll(shards, context);
    }
    if (!surveyed.isAgreed) {
      const message = 'The shards are not all tables with the same columns, nor all LIBSVM text. Write them alike.';
      throw new WidemarginError('INVALID_DATA_FILE', message);
    }
    const { files, schema, targets } = surveyed;
    const rows = files.reduce((total, file) => total + file.rows, 0);
    if (rows > MAX_INDEX) throw invalidMatrix(`The shards have ${rows} rows, but a fit takes at most ${MAX_INDEX}.`);
    if (schema.width === 0) throw invalidMatrix('The shards have no columns. A fit needs at least one feature.');
    const classes = targets instanceof ClassTargets ? targets.summary : undefined;
    return new ShardedRows(shards, surveyed, { width: schema.width, rows, classes }, yield* targets.plan(rows));
  }

  /** The sample is the one that the same rows would give in memory or as a stream. */
  *sample(size: number, seed: number, context: FitContext): Task<Omit<RowSource, 'pass'>> {
    const { files, targets } = this.surveyed;
    const count = files.reduce((total, file) => total + file.weightedRows, 0);
    const drawn = yield* samplePositions(count, size, seed);
    const order = sequence(drawn.length).sort((a, b) => drawn[a] - drawn[b]);
    const errands: (Errand & { shard: number; firstRow: number })[] = [];
    for (let [shard, next, first, firstRow] = [0, 0, 0, 0]; shard < files.length; shard++) {
      const [start, end] = [next, first + files[shard].weightedRows];
      while (next < order.length && drawn[order[next]] < end) next++;
      const picks = order.slice(start, next).map((k) => drawn[k] - first);
      if (picks.length > 0) errands.push({ path: this.shards.paths[shard], picks, shard, firstRow });
      [first, firstRow] = [end, firstRow + files[shard].rows];
    }
    const stack = new ChunkStack();
    const [places, origins] = [new Int32Array(drawn.length), new Int32Array(drawn.length)];
    yield* this.visit(errands, undefined, context, ({ picked }, k) => {
      const { chunk, rows } = picked as NonNullable<Answer['picked']>;
      for (const [j, row] of rows.entries()) {
        places[order[stack.rows + j]] = stack.rows + j;
        origins[order[stack.rows + j]] = errands[k].firstRow + row;
      }
      stack.push(chunk);
      return done(true);
    });
    const sample = yield* batchOf(yield* gatherChunk(yield* stack.take(), places), targets);
    this.drawn = { count, streamed: true, sample, originOf: (row) => origins[row] };
    return this.drawn;
  }

  /** Gives `add` each shard's sums in the order of the paths, until it returns false. Returns whether it saw all. */
  *sum(question: unknown, context: FitContext, add: (sums: Float64Array[]) => Task<boolean>): Task<boolean> {
    const errands = this.shards.paths
      .map((path, shard) => ({ path, shard }))
      .filter(({ shard }) => this.surveyed.files[shard].weightedRows > 0);
    let seen = 0;
    yield* this.visit(errands, question, context, ({ sums = [], threads = 1, ranOn }) => {
      this.ranOn = ranOn;
      context.usage.threads = Math.max(context.usage.threads, threads);
      seen++;
      return add(sums);
    });
    return seen === errands.length;
  }

  private visit(
    errands: readonly (Errand & { shard: number })[],
    question: unknown,
    context: FitContext,
    take: (answer: Answer, errand: number) => Task<boolean>,
  ): Task<void> {
    const { summer, reading, pass } = this.shards;
    const checked = (answer: Answer, k: number): Task<boolean> => {
      if (answer.digest === this.surveyed.files[errands[k].shard].digest) return take(answer, k);
      throw new WidemarginError(
        'INVALID_DATA_FILE',
        `The shard ${errands[k].path} has changed since it was first read, or differs between workers. ` +
          'Leave the files as they are until the fit has ended.',
      );
    };
    return pass(summer, errands, { reading, whole: this.whole, question }, checked, context);
  }
}

export function addInto(total: Float64Array, part: Float64Array): Task<void> {
  return inChunks(total.length, 2, (from, to) => addMultiple(total.subarray(from, to), 1, part.subarray(from, to)));
}

function* surveyAll(
  { paths, reading, summer, pass }: Shards,
  context: FitContext,
): Task<Surveyed & { isAgreed: boolean }> {
  const targets = targetsFor(summer.options);
  const [files, schemas, warnings]: [Surveyed['files'], Schema[], string[]] = [[], [], []];
  let statistics: ColumnStatistics | undefined;
  let totalWeight = 0;
  function* take({ digest, survey }: Answer, k: number): Task<boolean> {
    const own = survey as ShardSurvey;
    files.push({ digest, rows: own.rows, weightedRows: own.weightedRows });
    schemas.push(own.schema);
    warnings.push(...own.warnings.map((warning) => (warning.includes(paths[k]) ? warning : `${paths[k]}: ${warning}`)));
    try {
      if (own.classes) targets.read(own.classes.labels, own.classes.totals.slice());
    } catch (cause) {
      throw cause instanceof WidemarginError ? inShard(paths[k], cause) : cause;
    }
    if (!own.statistics) return true;
    totalWeight += own.weight;
    checkTotalWeight(totalWeight);
    statistics = statistics
      ? yield* joinStatistics(statistics, own.statistics, own.weight / totalWeight)
      : own.statistics;
    return true;
  }
  const errands = paths.map((path) => ({ path }));
  yield* pass(summer, errands, { reading }, take, context);
  checkTotalWeight(totalWeight);
  const { schema, isAgreed } = commonSchema(schemas);
  return {
    ...{ schema: schemaRule(schema, 'schema'), isAgreed, files, targets },
    statistics: statistics as ColumnStatistics,
    warnings: warnings.slice(0, MOST_WARNINGS),
  };
}
