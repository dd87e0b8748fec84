/** Reads one file a few times, and prints the times, the peak memory of the first run and a sum to check. */
import { byteLength } from '../../../src/data/matrix.js';
import { readDataset } from '../../../src/index.js';
import { peakBytes } from '../../harness/memory.js';

export interface ReadJob {
  readonly path: string;
  readonly format: 'csv' | 'libsvm';
  readonly runs: number;
}

export interface Reading {
  /** The median of the runs. */
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly shape: readonly [number, number];
  /** Of the squares of the matrix's values. */
  readonly sum: number;
}

export interface OurReading extends Reading {
  /** Beyond the idle process. */
  readonly peakBytes: number;
  readonly arrayBytes: number;
}

async function once(path: string): Promise<OurReading> {
  const [idle, started, cpu] = [process.memoryUsage.rss(), performance.now(), process.cpuUsage()];
  const { X, y } = await readDataset(path);
  const seconds = (performance.now() - started) / 1000;
  const { user, system } = process.cpuUsage(cpu);
  let sum = 0;
  for (let k = 0; k < X.data.length; k++) sum += X.data[k] ** 2;
  const memory = { peakBytes: peakBytes() - idle, arrayBytes: byteLength(X) + 8 * y.length };
  return { seconds, cpuSeconds: (user + system) / 1e6, shape: [X.rows, X.columns], sum, ...memory };
}

const job: ReadJob = JSON.parse(process.argv[2]);
const runs: OurReading[] = [];
while (runs.length < job.runs) runs.push(await once(job.path));
const median = (key: 'seconds' | 'cpuSeconds'): number =>
  runs.map((run) => run[key]).sort((a, b) => a - b)[runs.length >> 1];
console.log(JSON.stringify({ ...runs[0], seconds: median('seconds'), cpuSeconds: median('cpuSeconds') }));
