/** svm-scale's ranges, and the file that keeps them. */
import { describe, type WidemarginError } from '../../core/errors.js';
import { MAX_INDEX } from '../../data/matrix.js';
import { LONGEST_FIELD } from '../../io/libsvm/faults.js';
import { TextFile } from '../../io/text-file.js';
import { formatG } from './c-format.js';

export type Interval = readonly [least: number, most: number];

export interface Ranges {
  /** Absent where the labels are left as they are. */
  readonly labels?: { readonly from: Interval; readonly to: Interval };
  /** What every feature is mapped to. */
  readonly to: Interval;
  /** By ascending index. A feature with only one value is not among them, and is left out of the output. */
  readonly features: ReadonlyMap<number, Interval>;
}

/** The ends map exactly. */
export function rescale(value: number, [least, most]: Interval, [lower, upper]: Interval): number {
  if (value === least) return lower;
  if (value === most) return upper;
  return lower + ((upper - lower) * (value - least)) / (most - least);
}

export function* rangeLines({ labels, to, features }: Ranges): Generator<string> {
  const text = (interval: Interval): string => interval.map((end) => formatG(end, 17)).join(' ');
  if (labels) yield* ['y', text(labels.to), text(labels.from)];
  yield* ['x', text(to)];
  for (const [index, interval] of features) yield `${index} ${text(interval)}`;
}

export async function readRanges(path: string, signal: AbortSignal): Promise<Ranges> {
  const file = new TextFile(path);
  const lines = filledLines(file, signal);
  const fault = (line: Line | undefined, expected: string): WidemarginError =>
    file.invalid(
      `Found ${line ? describe(line.text) : 'the end'} in place of ${expected}. Pass a file that -s saved.`,
      line?.number,
    );
  const next = async (): Promise<Line | undefined> => (await lines.next()).value ?? undefined;
  const numbersOf = (line: Line | undefined, expected: string): number[] => {
    const numbers = line?.text.split(/\s+/).map(Number) ?? [];
    if (numbers.length === expected.split(' ').length && numbers.every(Number.isFinite)) return numbers;
    throw fault(line, `"${expected}"`);
  };
  const interval = async (expected: string): Promise<Interval> => {
    const [least, most] = numbersOf(await next(), expected);
    return [least, most];
  };

  try {
    let heading = await next();
    const labels =
      heading?.text === 'y' ? { to: await interval('lower upper'), from: await interval('min max') } : undefined;
    if (labels) heading = await next();
    if (heading?.text !== 'x') throw fault(heading, '"x"');
    const to = await interval('lower upper');
    const features = new Map<number, Interval>();
    let previous = -1;
    for await (const line of lines) {
      const [index, least, most] = numbersOf(line, 'index min max');
      if (!Number.isInteger(index) || index <= previous || index > MAX_INDEX)
        throw fault(line, `an index above ${previous}`);
      if (least !== most) features.set(index, [least, most]);
      previous = index;
    }
    return { labels, to, features };
  } finally {
    await lines.return(undefined);
  }
}

interface Line {
  readonly text: string;
  readonly number: number;
}

async function* filledLines(file: TextFile, signal: AbortSignal): AsyncGenerator<Line> {
  let [unfinished, number] = ['', 0];
  function* filled(texts: string[]): Generator<Line> {
    for (const text of texts) {
      number++;
      if (text.trim() !== '') yield { text: text.trim(), number };
    }
  }
  // A carriage return at the end of a chunk waits for the line feed that may follow it.
  for await (const chunk of file.chunks(signal)) {
    const texts = (unfinished + chunk.toString('latin1')).split(/\r?\n|\r(?!$)/);
    unfinished = texts.pop() ?? '';
    yield* filled(texts);
    if (unfinished.length > LONGEST_FIELD) throw file.invalid('The line is too long to be a range.', number + 1);
  }
  yield* filled([unfinished]);
}
