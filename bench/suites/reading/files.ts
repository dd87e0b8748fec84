/** Generated data files. Each has about ten million values, and a twin with a tenth of its rows. */
import { appendFileSync, writeFileSync } from 'node:fs';
import { Random } from '../../../src/core/random.js';

export interface FileKind {
  readonly name: string;
  readonly format: 'csv' | 'libsvm';
  readonly rows: number;
  readonly columns: number;
  readonly cell: (random: Random, column: number) => string | number;
  readonly labels?: readonly [string, string];
}

const signed = (random: Random): number => 2 * random.fraction() - 1;
const below = (random: Random, bound: number): number => Math.floor(bound * random.fraction());

export const FILE_KINDS: readonly FileKind[] = [
  { name: 'six decimals', format: 'csv', rows: 500_000, columns: 20, cell: (random) => signed(random).toFixed(6) },
  { name: 'full precision', format: 'csv', rows: 500_000, columns: 20, cell: signed },
  {
    name: 'pixels, half of them 0',
    format: 'csv',
    rows: 20_000,
    columns: 784,
    cell: (random) => below(random, 2) * below(random, 256),
  },
  {
    name: 'half quoted text',
    format: 'csv',
    rows: 800_000,
    columns: 12,
    cell: (random, column) => (column % 2 ? `"kind ${below(random, 8)}"` : (100 * random.fraction()).toFixed(2)),
    labels: ['"no"', '"yes"'],
  },
  {
    name: 'six decimals',
    format: 'libsvm',
    rows: 500_000,
    columns: 20,
    cell: (random, column) => `${column + 1}:${signed(random).toFixed(6)}`,
  },
  {
    name: 'sparse ones',
    format: 'libsvm',
    rows: 700_000,
    columns: 14,
    cell: (random, column) => `${9 * column + below(random, 9) + 1}:1`,
  },
  {
    name: 'wide, full precision',
    format: 'libsvm',
    rows: 100_000,
    columns: 80,
    cell: (random, column) => `${600 * column + below(random, 600) + 1}:${random.fraction()}`,
  },
];

export function writeFiles(kind: FileKind, paths: { readonly tenth: string; readonly whole: string }): void {
  const { format, rows, columns, cell, labels = ['0', '1'] } = kind;
  const random = new Random(1);
  const cells = (make: (column: number) => string | number) => Array.from({ length: columns }, (_, j) => make(j));
  const lines = Array.from({ length: rows / 10 }, (_, row) => {
    const [values, label] = [cells((column) => cell(random, column)), labels[row % 2]];
    return format === 'csv' ? `${values.join(',')},${label}\n` : `${label} ${values.join(' ')}\n`;
  });
  const header = format === 'csv' ? `${cells((column) => `x${column}`).join(',')},y\n` : '';
  const body = Buffer.from(lines.join(''));
  for (const [path, copies] of [
    [paths.tenth, 1],
    [paths.whole, 10],
  ] as const) {
    writeFileSync(path, header);
    for (let copy = 0; copy < copies; copy++) appendFileSync(path, body);
  }
}
