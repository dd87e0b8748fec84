/** Seeded damage to sample files. FUZZ_ROUNDS multiplies the number of mutants, and FUZZ_SEED picks others. */
import { expect, vi } from 'vitest';
import { WidemarginError } from '../../src/index.js';
import { randomStream } from '../support/data.js';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const SEED = Number(process.env.FUZZ_SEED ?? 1);
vi.setConfig({ testTimeout: 120_000 * ROUNDS });

const NUMBERS = '0 -0 1 -1 2 3 0.5 1024 65536 2147483647 2147483648 4294967296 1e308 -1e308 1e999 5e-324'.split(' ');
const WORDS = [...NUMBERS, 'nan', 'qid:', 'SV', '__proto__', '\0', '\xff', '\r', '\n', ' ', ...'\t:#,.e+-'];

export class Mutator {
  private readonly random = randomStream(SEED);

  below(count) {
    return Math.floor(this.random() * count);
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  number() {
    return this.pick(NUMBERS);
  }

  /** One to three edits of bytes, numbers or lines. */
  mutate(sample: Uint8Array) {
    let text = Buffer.from(sample).toString('latin1');
    for (let edits = 1 + this.below(3); edits > 0; edits--) text = this.edit(text);
    return Buffer.from(text, 'latin1');
  }

  private edit(text) {
    const at = this.below(text.length);
    const [before, after] = [text.slice(0, at), text.slice(at)];
    const swapNumber = () => before + after.replace(/-?[\d.]+/, this.number());
    return this.pick([
      () => before + String.fromCharCode(this.below(256)) + after.slice(1),
      () => before + this.pick(WORDS) + after,
      () => before + after.slice(1 + this.below(8)),
      () => before + text.slice(this.below(text.length)).slice(0, 24) + after,
      () => before + after.replace(/\n.*/, this.pick(['', '$&$&'])),
      () => before,
      swapNumber,
      swapNumber,
      swapNumber,
    ])();
  }
}

/** Tries `count` mutants, and returns the outcomes that occurred: 'result', or the codes of typed errors. */
export async function outcomesOf(count, mutant: (mutator: Mutator) => Buffer, attempt: (bytes: Buffer) => unknown) {
  const mutator = new Mutator();
  const outcomes = new Set<string>();
  for (let k = 0; k < count * ROUNDS; k++) {
    const bytes = mutant(mutator);
    try {
      await attempt(bytes);
      outcomes.add('result');
    } catch (error) {
      if (!(error instanceof WidemarginError) || error.code === 'INTERNAL') {
        expect.fail(`Mutant ${k} gave ${error.stack}\n${JSON.stringify(bytes.toString('latin1'))}`);
      }
      outcomes.add(error.code);
    }
  }
  return [...outcomes].sort();
}
