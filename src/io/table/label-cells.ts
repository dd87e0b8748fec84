/** Lets the readers of plain rows take a numeric target for text, so that each new spelling reaches the row coder. */
import { LabelSpellings } from '../label-spellings.js';
import { type CellDecoder, detached } from './cell-text.js';
import type { KnownCells } from './plain-rows.js';

export class LabelCells implements KnownCells {
  readonly spellings = new LabelSpellings();
  readonly names: string[] = [];
  private readonly values: number[] = [];
  private readonly byCell = new Map<string, number>();

  constructor(private readonly decoder: CellDecoder) {}

  codeMetBefore(cell: string): number | undefined {
    return this.byCell.get(cell);
  }

  note(cell: string, value: number): void {
    if (this.byCell.has(cell)) return;
    const own = detached(cell);
    const name = this.decoder.decode(own);
    this.byCell.set(own, this.names.push(name));
    this.values.push(value);
    this.spellings.note(name, value);
  }

  /** Replaces codes by the labels that they stand for. */
  decode(targets: Float64Array, from: number, to: number): void {
    for (let row = from; row < to; row++) targets[row] = this.values[targets[row] - 1];
  }
}
