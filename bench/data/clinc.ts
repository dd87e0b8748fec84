/** CLINC150 (Larson et al., 2019): short requests of 150 intents, each embedded as one row. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { Part, Split } from './datasets.js';

const OUT_OF_SCOPE = 'oos';

/** An IEEE half-precision number that is finite. */
function fromHalf(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  return (bits >> 15 ? -1 : 1) * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

/** The leading rows of a half-precision matrix in version 1 of NumPy's format. */
function readEmbeddings(path: string, rows: number): Part['X'] {
  const bytes = readFileSync(path);
  const start = 10 + bytes.readUInt16LE(8);
  const header = /'<f2', 'fortran_order': False, 'shape': \(\d+, (\d+)\)/.exec(bytes.toString('latin1', 10, start));
  if (!header) throw new Error(`${path} must hold a row-major matrix of float16.`);
  const columns = Number(header[1]);
  const data = new Float64Array(rows * columns).map((_, at) => fromHalf(bytes.readUInt16LE(start + 2 * at)));
  return { rows, columns, data };
}

/** The intent is a line's last field. The requests that have none come last, and are left out. */
function readIntents(path: string): string[] {
  const [, ...lines] = gunzipSync(readFileSync(path)).toString().trimEnd().split(/\r?\n/);
  return lines.map((line) => line.slice(line.lastIndexOf(',') + 1)).filter((intent) => intent !== OUT_OF_SCOPE);
}

/** `stem` is the path of the files, less their endings. */
export function readClinc(stem: string): Split {
  const classes = [...new Set(readIntents(`${stem}.csv.gz`))];
  const read = (part: string): Part => {
    const y = Float64Array.from(readIntents(`${part}.csv.gz`), (intent) => classes.indexOf(intent));
    return { X: readEmbeddings(`${part}.minilm.npy`, y.length), y };
  };
  return { train: read(stem), test: read(`${stem}.t`) };
}
