import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** A temporary folder that lasts as long as the test file. `write` makes a file in it and returns its path. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  let files = 0;
  const write = (content: string | Uint8Array, name = `data-${files++}.svm`) => {
    writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
  return { folder, write };
}

/** LIBSVM text of two overlapping classes, -1 and +1, in four columns. Each `first` row number gives other rows. */
export function twoClassText(rows: number, first = 0) {
  const lines = Array.from({ length: rows }, (_, offset) => {
    const row = first + offset;
    const label = row % 2 === 0 ? -1 : 1;
    const pairs = [1, 2, 3, 4].map((j) => `${j}:${(0.4 * label + Math.sin((row + 1) ** 2 * (j + 0.37))).toFixed(5)}`);
    return `${label} ${pairs.join(' ')}\n`;
  });
  return lines.join('');
}
