/**
 * How a file writes its numeric labels. Labels that are codes, such as 01 and 001, change or merge when they are read
 * as numbers, and only their text shows it.
 */
import { describe } from '../core/errors.js';
import { hasLeadingZeros, numberKey } from './spelling.js';

/** Targets with more values than this are taken for amounts. */
const MOST_LABELS = 20_000;

/**
 * Two of the labels that can only be different codes, and yet are one number: 01 and 001, or integers that differ
 * beyond a double's digits. Undefined if there are none, or if some label is no string of digits.
 */
export function mergingCodes(labels: readonly string[]): [string, string] | undefined {
  if (!labels.every((label) => /^\d+$/.test(label))) return undefined;
  const firsts = new Map<number, string>();
  for (const label of labels.filter((text) => hasLeadingZeros(text) || !Number.isSafeInteger(Number(text)))) {
    const first = firsts.get(Number(label)) ?? label;
    if (first !== label) return [first, label];
    firsts.set(Number(label), label);
  }
  return undefined;
}

export class LabelSpellings {
  /** False once the targets have shown themselves to be amounts, whose spelling does not matter. */
  isWatching = true;
  /** The first spelling of each label, without its sign. */
  private readonly spellings = new Map<number, string>();
  private merged: string | undefined;
  private changed: string | undefined;

  /** The length of the label's first spelling, without its sign. */
  lengthOf(value: number): number | undefined {
    return this.spellings.get(value)?.length;
  }

  note(text: string, value: number): void {
    if (!Number.isInteger(value)) {
      this.isWatching = false;
      this.merged = this.changed = undefined;
      return;
    }
    // LIBSVM's own files write both 1 and +1, and nobody makes a class of 1e0 beside 1.
    const unsigned = text.replace(/^[+\u2212-]|e[+-]?0+$/gi, '');
    const first = this.spellings.get(value);
    if (first === undefined) {
      this.isWatching = this.spellings.set(value, unsigned).size < MOST_LABELS;
      const isRounded =
        !Number.isSafeInteger(value) && /^\d+$/.test(unsigned) && numberKey(text) !== numberKey(String(value));
      if (isRounded || hasLeadingZeros(text))
        this.changed ??= `The label ${describe(text)} is read as the number ${value}.`;
    } else if (first !== unsigned) {
      const both = [first, unsigned].map((spelling) => describe(value < 0 ? `-${spelling}` : spelling)).join(' and ');
      this.merged ??= `The labels ${both} are both read as the number ${value}, and so as one class.`;
    }
  }

  /** A file that is read with a schema is warned only of labels that merge. The training file has told of the rest. */
  warnings(hasSchema: boolean, cure: string): string[] {
    const finding = this.merged ?? (hasSchema ? undefined : this.changed);
    return finding ? [`${finding} ${cure}`] : [];
  }
}
