/**
 * Plain data as bytes: a JSON tree, and then its typed arrays as they are in memory. JSON alone has no Infinity, Map or
 * typed array. Equal values give equal bytes, so bytes can be named by their content. Nothing here can stand for code.
 */
import { createHash } from 'node:crypto';
import { describe, WidemarginError } from '../core/errors.js';
import { typedArrayName } from '../data/arrays.js';

const ARRAY_TYPES = new Map(
  [Float64Array, Float32Array, Int32Array, Uint8Array].map((type) => [type.name, type] as const),
);
const ALIGNMENT = 8;

type Node =
  | string
  | number
  | boolean
  | null
  | Node[]
  | { number: string }
  | { record: Record<string, Node> }
  | { map: Node }
  | { array: string; at: number; length: number };

const padding = (length: number): number => -length & (ALIGNMENT - 1);

/** The pieces share the memory of the value's arrays. Undefined entries of a record are left out. */
export function encode(value: unknown): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let size = 0;
  function nodeOf(item: unknown): Node {
    if (typeof item === 'string' || typeof item === 'boolean') return item;
    if (item === undefined || item === null) return null;
    if (typeof item === 'number') {
      return Object.is(item, -0) ? { number: '-0' } : Number.isFinite(item) ? item : { number: String(item) };
    }
    if (Array.isArray(item)) return item.map(nodeOf);
    if (item instanceof Map) return { map: nodeOf([...item]) };
    const array = typedArrayName(item);
    if (array && ARRAY_TYPES.has(array)) {
      const { buffer, byteOffset, byteLength, length } = item as Uint8Array;
      const at = size;
      arrays.push(new Uint8Array(buffer, byteOffset, byteLength), new Uint8Array(padding(byteLength)));
      size += byteLength + padding(byteLength);
      return { array, at, length };
    }
    if (array || typeof item !== 'object') {
      throw new WidemarginError('INTERNAL', `A job can carry only data, but was given ${describe(item)}.`);
    }
    const entries = Object.entries(item).filter(([, entry]) => entry !== undefined);
    return { record: Object.fromEntries(entries.map(([key, entry]) => [key, nodeOf(entry)])) };
  }
  const tree = Buffer.from(JSON.stringify(nodeOf(value)));
  const head = Buffer.alloc(ALIGNMENT);
  head.writeUInt32LE(tree.length);
  return [head, tree, new Uint8Array(padding(tree.length)), ...arrays];
}

export function encodeWhole(value: unknown): Buffer {
  return Buffer.concat(encode(value));
}

/** The value's arrays share the memory of the bytes, if those are aligned. */
export function decode(given: Uint8Array): unknown {
  const bytes = given.byteOffset % ALIGNMENT === 0 ? given : new Uint8Array(given);
  const view = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  function restore(node: Node, start: number): unknown {
    if (node === null) return undefined;
    if (typeof node !== 'object') return node;
    if (Array.isArray(node)) return node.map((item) => restore(item, start));
    if ('number' in node) return Number(node.number);
    if ('map' in node) return new Map(restore(node.map, start) as [unknown, unknown][]);
    if ('record' in node) {
      return Object.fromEntries(Object.entries(node.record).map(([key, item]) => [key, restore(item, start)]));
    }
    const { array, at, length } = node;
    const Type = ARRAY_TYPES.get(array);
    const isCounted = Number.isInteger(at) && Number.isInteger(length) && at >= 0;
    if (!Type || !isCounted || start + at + length * Type.BYTES_PER_ELEMENT > bytes.length) {
      throw new RangeError('An array lies outside the bytes.');
    }
    return new Type(bytes.buffer as ArrayBuffer, bytes.byteOffset + start + at, length);
  }
  try {
    const end = ALIGNMENT + view.readUInt32LE();
    return restore(JSON.parse(view.toString('utf8', ALIGNMENT, end)), end + padding(end));
  } catch (cause) {
    throw damaged(cause);
  }
}

export function damaged(cause?: unknown): WidemarginError {
  const message = 'What Redis holds for a job is damaged. See that nothing else writes to the keys of widemargin.';
  return new WidemarginError('JOB_FAILED', message, { cause });
}

/** 160 bits of the content's SHA-256. */
export function nameOf(...parts: (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, 40);
}

/** The same bytes, cut and joined to chunks of this size. Each is a copy, made when it is asked for. */
export function* chunksOf(pieces: readonly Uint8Array[], size: number): Generator<Buffer, void> {
  let [parts, filled]: [Uint8Array[], number] = [[], 0];
  for (const piece of pieces) {
    for (let at = 0; at < piece.length; ) {
      const part = piece.subarray(at, at + size - filled);
      parts.push(part);
      [at, filled] = [at + part.length, filled + part.length];
      if (filled < size) continue;
      yield Buffer.concat(parts);
      [parts, filled] = [[], 0];
    }
  }
  if (filled > 0) yield Buffer.concat(parts);
}
