/** The lines of a LIBSVM model file that come before "SV": a keyword each, and its values. */
import { describe } from '../../../core/errors.js';
import { MAX_INDEX } from '../../../data/matrix.js';
import { LINEAR_KERNEL } from '../../../inference/linear-body.js';
import { MOST_PAIRED_CLASSES } from '../../../inference/multiclass.js';
import {
  isClassifier,
  isRegressor,
  KERNEL_NAMES,
  KERNEL_SETTINGS,
  KERNEL_TYPES,
  type LibsvmHeader,
  type LibsvmKernel,
  SVM_TYPES,
} from './contents.js';

/** Makes the error for a fault of the file. `problem` is one or more whole sentences. */
export type Complain = (problem: string, line?: number) => Error;

interface Values {
  /** Completes "must be ...". */
  readonly expected: string;
  /** Undefined for a value that is not accepted. */
  read(text: string, number: number): number | undefined;
}

const numbers = (expected: string, accepts: (value: number) => boolean): Values => ({
  expected,
  read: (_, number) => (accepts(number) ? number : undefined),
});
const integers = (least: number, most: number): Values =>
  numbers(`an integer from ${least} to ${most}`, (value) => Number.isInteger(value) && value >= least && value <= most);
const words = (choices: readonly string[]): Values => ({
  expected: `one of ${choices.join(', ')}`,
  read: (text) => (choices.includes(text) ? choices.indexOf(text) : undefined),
});
const finite = numbers('a finite number', Number.isFinite);

const KEYWORDS = {
  svm_type: words(SVM_TYPES),
  kernel_type: words(Object.values(KERNEL_TYPES)),
  degree: integers(1, MAX_INDEX),
  gamma: numbers('a finite number above 0', (value) => value > 0 && value < Infinity),
  coef0: finite,
  nr_class: integers(1, MOST_PAIRED_CLASSES),
  total_sv: integers(0, MAX_INDEX),
  rho: finite,
  label: integers(-MAX_INDEX - 1, MAX_INDEX),
  probA: finite,
  probB: finite,
  // Newer releases write these for a one-class model's probabilities. Its predictions do not use them.
  prob_density_marks: finite,
  nr_sv: integers(0, MAX_INDEX),
};
type Keyword = keyof typeof KEYWORDS;

const MOST_VALUES = (MOST_PAIRED_CLASSES * (MOST_PAIRED_CLASSES - 1)) / 2;

interface Entry {
  readonly keyword: Keyword;
  readonly line: number;
  readonly values: number[];
}

export class HeaderReader {
  private readonly entries = new Map<Keyword, Entry>();
  private current: Entry | undefined;

  constructor(private readonly complain: Complain) {}

  /** Takes the next field. `number` is its value, or NaN. */
  add(text: string, number: number, line: number): void {
    if (this.current?.line !== line) {
      this.begin(text, line);
      return;
    }
    const { keyword, values } = this.current;
    const value = KEYWORDS[keyword].read(text, number);
    if (value === undefined) {
      throw this.complain(`${keyword} must be ${KEYWORDS[keyword].expected}, but is ${describe(text)}.`, line);
    }
    if (values.push(value + 0) > MOST_VALUES) throw this.complain(`${keyword} has over ${MOST_VALUES} values.`, line);
  }

  /** Checks the lines against each other. */
  finish(): LibsvmHeader {
    const type = SVM_TYPES[this.list('svm_type', 1)[0]];
    const kernel = this.kernel();
    const [total] = this.list('total_sv', 1);
    if (!isClassifier(type)) {
      const probA = isRegressor(type) && this.entries.has('probA') ? this.list('probA', 1) : undefined;
      if (probA && probA[0] < 0) throw this.complain(`probA must be at least 0 in a regressor, but is ${probA[0]}.`);
      return { type, kernel, vectorCounts: [total], rho: this.list('rho', 1), probA };
    }
    const [classes] = this.list('nr_class', 1);
    const pairs = (classes * (classes - 1)) / 2;
    const [labels, vectorCounts] = [this.list('label', classes), this.list('nr_sv', classes)];
    if (new Set(labels).size < classes) throw this.complain('A label occurs twice.', this.entries.get('label')?.line);
    const counted = vectorCounts.reduce((sum, count) => sum + count);
    if (counted !== total) {
      throw this.complain(`nr_sv adds up to ${counted}, but total_sv is ${total}.`, this.entries.get('nr_sv')?.line);
    }
    const header = { type, kernel, labels, vectorCounts, rho: this.list('rho', pairs) };
    if (!this.entries.has('probA') && !this.entries.has('probB')) return header;
    return { ...header, probA: this.list('probA', pairs), probB: this.list('probB', pairs) };
  }

  private begin(text: string, line: number): void {
    if (!Object.hasOwn(KEYWORDS, text)) throw this.complain(this.explainKeyword(text), line);
    const keyword = text as Keyword;
    if (this.entries.has(keyword)) throw this.complain(`${keyword} occurs twice.`, line);
    this.current = { keyword, line, values: [] };
    this.entries.set(keyword, this.current);
  }

  private explainKeyword(text: string): string {
    if (this.entries.size > 0) return `Found ${describe(text)} in place of a keyword such as rho or SV.`;
    if (text.includes('WMODEL')) return "This is widemargin's own format. Use loadModel, or widemargin predict.";
    if (text === 'solver_type') return 'This is a model of LIBLINEAR, whose format cannot be read. Fit a LinearSVC.';
    return `This is no LIBSVM model: it begins with ${describe(text)}, and not with svm_type. Give the file that svm-train wrote.`;
  }

  private kernel(): LibsvmKernel {
    const kernel = { ...LINEAR_KERNEL, name: KERNEL_NAMES[this.list('kernel_type', 1)[0]] };
    for (const setting of KERNEL_SETTINGS[kernel.name]) [kernel[setting]] = this.list(setting, 1);
    return kernel;
  }

  private list(keyword: Keyword, length: number): number[] {
    const entry = this.entries.get(keyword);
    if (!entry) throw this.complain(`The header has no ${keyword} line.`);
    if (entry.values.length === length) return entry.values;
    throw this.complain(`${keyword} has ${entry.values.length} values, but needs ${length}.`, entry.line);
  }
}

export function* headerLines(header: LibsvmHeader): Generator<string> {
  const { type, kernel, labels, vectorCounts, rho, probA, probB } = header;
  yield `svm_type ${type}`;
  yield `kernel_type ${KERNEL_TYPES[kernel.name]}`;
  for (const setting of KERNEL_SETTINGS[kernel.name]) yield `${setting} ${kernel[setting]}`;
  yield `nr_class ${labels?.length ?? 2}`;
  yield `total_sv ${vectorCounts.reduce((sum, count) => sum + count)}`;
  const lists = { rho, label: labels, probA, probB, nr_sv: labels && vectorCounts };
  for (const [keyword, values] of Object.entries(lists)) {
    if (values) yield [keyword, ...values].join(' ');
  }
  yield 'SV';
}
