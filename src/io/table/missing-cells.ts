/** Keeps account of the cells that were filled in or made a row be dropped, column by column. */
import { describe } from '../../core/errors.js';
import { detached } from './cell-text.js';
import { columnLabel, type Field } from './fields.js';
import { isMissing } from './numbers.js';

type Treatment = 'dropped' | 'filled';

interface Tally {
  cells: number;
  /** Cells that held something other than a usual mark for no value. */
  values: number;
  readonly examples: Set<string>;
}

const MOST_EXAMPLES = 3;

export class MissingCells {
  private readonly tallies = { dropped: new Map<Field, Tally>(), filled: new Map<Field, Tally>() };

  note(treatment: Treatment, field: Field, text: string): void {
    const tally = this.tallies[treatment].get(field) ?? { cells: 0, values: 0, examples: new Set() };
    this.tallies[treatment].set(field, tally);
    tally.cells++;
    if (isMissing(text) && !/inf/i.test(text)) return;
    tally.values++;
    if (tally.examples.size < MOST_EXAMPLES && !tally.examples.has(text)) tally.examples.add(detached(text));
  }

  /** A sentence to follow the total, which names the first cell alone. Empty if there is no other column. */
  byColumn(treatment: Treatment): string {
    const parts = Array.from(this.tallies[treatment], ([field, { cells }]) => `${cells} in ${columnLabel(field)}`);
    return parts.length > 1 ? ` The missing values are ${parts.join(', ')}.` : '';
  }

  /** One for each column in which real values may have been lost. */
  *warnings(): Generator<string> {
    for (const treatment of ['dropped', 'filled'] as const) {
      for (const [field, { values, examples }] of this.tallies[treatment]) {
        if (values === 0) continue;
        const shown = Array.from(examples, describe).join(', ');
        const found =
          values === 1
            ? `1 value that is no number, ${shown},`
            : `${values} values that are no numbers, such as ${shown},`;
        const fate = `${values === 1 ? 'was' : 'were'} ${treatment === 'filled' ? 'filled in' : 'dropped'} as missing`;
        const asText = field.declared || field.role === 'weight' ? '' : ', or name the column in option categorical';
        yield `In ${columnLabel(field)}, ${found} ${fate}. To keep real values, write them as numbers${asText}.`;
      }
    }
  }
}
