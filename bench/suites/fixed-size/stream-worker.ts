/** Streams generated rows through `fitStream`, and prints the time, the peak memory and the test accuracy. */
import { Random } from '../../../src/core/random.js';
import { FixedSizeLSSVC } from '../../../src/index.js';
import { peakBytes } from '../../harness/memory.js';

export interface StreamJob {
  readonly rows: number;
  readonly columns: number;
  readonly centers: number;
}

export interface StreamMeasurement {
  readonly seconds: number;
  /** Of the whole process. */
  readonly peakMB: number;
  readonly score: number;
}

const BATCH_ROWS = 10_000;

/** Uniform rows. The class tells whether a row lies within a ball that holds about half of them. */
function generate(random: Random, columns: number) {
  const data = new Float64Array(BATCH_ROWS * columns);
  const y = new Uint8Array(BATCH_ROWS);
  for (let row = 0; row < BATCH_ROWS; row++) {
    let square = 0;
    for (let at = row * columns; at < (row + 1) * columns; at++) {
      data[at] = 2 * random.fraction() - 1;
      square += data[at] * data[at];
    }
    y[row] = square < columns / 3 ? 1 : 0;
  }
  return { X: { rows: BATCH_ROWS, columns, data }, y };
}

async function measure({ rows, columns, centers }: StreamJob): Promise<StreamMeasurement> {
  async function* batches() {
    const random = new Random(1);
    for (let row = 0; row < rows; row += BATCH_ROWS) yield generate(random, columns);
  }
  const model = await new FixedSizeLSSVC({ centers, scale: 'standard', backend: 'native' }).fitStream(batches);
  const test = generate(new Random(2), columns);
  return { seconds: model.report.seconds, peakMB: peakBytes() / 2 ** 20, score: model.score(test.X, test.y) };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
