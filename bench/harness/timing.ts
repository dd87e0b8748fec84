/** How often work is repeated. python/timing.py does the same for the peers. */

export interface Repeats {
  readonly runs: number;
  /** A run that takes longer is not repeated. */
  readonly longRunSeconds: number;
}

export async function timed<T>(work: () => T | Promise<T>): Promise<{ result: T; seconds: number }> {
  const start = performance.now();
  const result = await work();
  return { result, seconds: (performance.now() - start) / 1000 };
}

/** The seconds of each run, beginning with those already `done`. */
export async function timeRuns(work: () => unknown, repeats: Repeats, done: number[] = []): Promise<number[]> {
  const seconds = [...done];
  while (seconds.length < repeats.runs && (seconds[0] ?? 0) <= repeats.longRunSeconds) {
    seconds.push((await timed(work)).seconds);
  }
  return seconds;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
