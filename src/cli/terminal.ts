/**
 * Results go to standard output. Everything meant for a person goes to standard error. Both spell out control
 * characters, which labels may hold. They do so for a pipe too, since `head` or `cat` passes them on to a terminal.
 */
import { Presets, SingleBar } from 'cli-progress';
import { fileError, withoutControls } from '../core/errors.js';

export type OnProgress = (progress: { fraction: number }) => void;

const BAR_STEPS = 1000;

export function tell(line: string): void {
  process.stderr.write(`${withoutControls(line)}\n`);
}

/** Waits until the lines are written. Returns false if their reader has gone, as `head` does when it has enough. */
export function print(lines: readonly string[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    process.stdout.write(`${withoutControls(lines.join('\n'))}\n`, (error?: NodeJS.ErrnoException | null) => {
      if (!error || error.code === 'EPIPE') resolve(!error);
      else reject(fileError('write to', 'standard output', error));
    });
  });
}

/** Shows a bar while `work` runs, and erases it afterwards. It draws nothing unless standard error is a terminal. */
export async function withProgressBar<T>(label: string, work: (onProgress: OnProgress) => Promise<T>): Promise<T> {
  const format = `${label} {bar} {percentage}% {duration_formatted}`;
  const bar = new SingleBar(
    // `linewrap` leaves the terminal's modes alone, so a killed process has nothing to restore.
    { format, stream: process.stderr, clearOnComplete: true, gracefulExit: false, linewrap: true },
    Presets.shades_classic,
  );
  bar.start(BAR_STEPS, 0);
  try {
    return await work(({ fraction }) => bar.update(Math.floor(fraction * BAR_STEPS)));
  } finally {
    bar.stop();
  }
}

/** As in "1,605 rows" or "1 row". */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString('en-US')} ${amount === 1 ? noun : plural}`;
}

/** Six significant digits, without trailing zeros. */
export function rounded(value: number): string {
  return String(Number(value.toPrecision(6)));
}
