/** Folders of raw arrays, one file `NAME.DTYPE` each, so that every process reads the same bits without parsing. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isSparse } from '../../src/data/matrix.js';
import { loadSplit, type Part, type Recipe } from './datasets.js';

export const CACHE = fileURLToPath(new URL('../../.cache', import.meta.url));

export function writeArrays(folder: string, arrays: Record<string, Float64Array | Int32Array>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, array] of Object.entries(arrays)) {
    writeFileSync(join(folder, `${name}.${array instanceof Int32Array ? 'int32' : 'float64'}`), array);
  }
}

export function writePart(folder: string, { X, y }: Part): void {
  writeArrays(folder, { shape: Int32Array.of(X.rows, X.columns), data: Float64Array.from(X.data), y });
  if (isSparse(X)) writeArrays(folder, { indices: X.indices, indptr: X.indptr });
}

export function readPart(folder: string): Part {
  const read = (file: string): ArrayBufferLike => {
    const { buffer, byteOffset, length } = readFileSync(join(folder, file));
    return buffer.byteLength === length ? buffer : buffer.slice(byteOffset, byteOffset + length);
  };
  const [rows, columns] = new Int32Array(read('shape.int32'));
  const dense = { rows, columns, data: new Float64Array(read('data.float64')) };
  const y = new Float64Array(read('y.float64'));
  if (!readdirSync(folder).includes('indptr.int32')) return { X: dense, y };
  return {
    X: { ...dense, indices: new Int32Array(read('indices.int32')), indptr: new Int32Array(read('indptr.int32')) },
    y,
  };
}

/** The folder that holds the recipe's `train` and `test` parts, which is written on first use. */
export async function preparedFolder(recipe: Recipe): Promise<string> {
  const key = createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 8);
  const folder = join(CACHE, 'bench', `${recipe.source}-${key}`);
  if (existsSync(folder)) return folder;
  const { train, test } = await loadSplit(recipe);
  const unfinished = `${folder}.${process.pid}`;
  writePart(join(unfinished, 'train'), train);
  writePart(join(unfinished, 'test'), test);
  renameSync(unfinished, folder);
  return folder;
}
