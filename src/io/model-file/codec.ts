/**
 * The bytes of a model file, which can hold any tree of plain data, maps and typed arrays. No Node.js API is used.
 *
 *     magic (8 bytes) | version (uint32) | header length (uint32) | header (UTF-8 JSON) | arrays | CRC-32 (uint32)
 *
 * Numbers are little-endian. The header is `{ arrays: [{ name, type, length }], model }`, and the arrays follow it in
 * that order without padding. The checksum covers everything before it.
 */

import { WidemarginError } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { typedArrayName } from '../../data/arrays.js';
import { foreignFormat, LIBSVM_MODEL } from '../foreign-formats.js';
import { crc32 } from './crc32.js';

const FORMAT_VERSION = 1;
const MAGIC = Uint8Array.of(0x89, ...new TextEncoder().encode('WMODEL\n'));
const VERSION_OFFSET = 8;
const HEADER_LENGTH_OFFSET = 12;
const PREFIX_BYTES = 16;
const CHECKSUM_BYTES = 4;
const MOST_HEADER_BYTES = 2 ** 28;
const CHUNK_BYTES = 2 ** 20;
const DEEPEST_NESTING = 32;

const ARRAY_TYPES = { Int32Array, Float32Array, Float64Array };
type StoredArray = Int32Array | Float32Array | Float64Array;

interface ArrayEntry {
  readonly name: string;
  readonly type: keyof typeof ARRAY_TYPES;
  readonly length: number;
}

export interface EncodedFile {
  readonly byteLength: number;
  /** Most are views of the tree's own arrays. They can be read once. */
  readonly chunks: Iterable<Uint8Array>;
}

/** Yields buffers, which its driver fills with the file's next bytes, and returns the tree. */
export type Decoder = Generator<Uint8Array, unknown, void>;

/** `source` names the file. `problem` completes a sentence about it. */
export function damagedFile(source: string, problem: string, cause?: unknown): WidemarginError {
  const message = `${source} ${problem}. Restore it from a good copy, or fit the model again.`;
  return new WidemarginError('INVALID_MODEL_FILE', message, cause === undefined ? undefined : { cause });
}

export function newerFile(source: string, feature: string): WidemarginError {
  return new WidemarginError(
    'UNSUPPORTED_MODEL_VERSION',
    `${source} has ${feature}, which this release cannot read. Upgrade widemargin.`,
  );
}

export function encodeFile(tree: unknown): EncodedFile {
  requireLittleEndian();
  const arrays = new Map<string, StoredArray>();
  const model = toJson(tree, '', arrays);
  const entries = [...arrays].map(([name, array]) => ({ name, type: typedArrayName(array), length: array.length }));
  const header = new TextEncoder().encode(JSON.stringify({ arrays: entries, model }));
  const parts = [MAGIC, Uint32Array.of(FORMAT_VERSION, header.length), header, ...arrays.values()];
  function* chunks(): Generator<Uint8Array> {
    yield new Uint8Array(Uint32Array.of(yield* checksummed(parts, 0)).buffer);
  }
  return { byteLength: parts.reduce((total, part) => total + part.byteLength, CHECKSUM_BYTES), chunks: chunks() };
}

/** Never asks for more than the file's `size` in all, and allocates no array that the file is too short to hold. */
export function* decodeFile(size: number, source: string): Decoder {
  requireLittleEndian();
  const prefix = new Uint8Array(Math.min(size, PREFIX_BYTES));
  let checksum = yield* checksummed([prefix], 0);
  const headerLength = readPrefix(prefix, source);
  const framing = PREFIX_BYTES + headerLength + CHECKSUM_BYTES;
  if (size < framing) throw cutShort(source, size, framing);
  const header = new Uint8Array(headerLength);
  checksum = yield* checksummed([header], checksum);
  const { entries, model } = parseHeader(header, source);

  const expected = entries.reduce(
    (sum, { type, length }) => sum + length * ARRAY_TYPES[type].BYTES_PER_ELEMENT,
    framing,
  );
  if (size < expected) throw cutShort(source, size, expected);
  if (size > expected) throw damagedFile(source, `is damaged: it has ${size} bytes, but should have ${expected}`);
  const arrays = new Map(entries.map(({ name, type, length }) => [name, new ARRAY_TYPES[type](length)]));
  checksum = yield* checksummed([...arrays.values()], checksum);
  const stored = new Uint32Array(1);
  yield new Uint8Array(stored.buffer);
  if (stored[0] !== checksum) throw damagedFile(source, 'is damaged: its checksum does not match');
  try {
    return fromJson(model, arrays, 0);
  } catch (error) {
    throw damagedFile(source, 'is damaged: its header is malformed', error);
  }
}

function requireLittleEndian(): void {
  if (new Uint8Array(Uint32Array.of(1).buffer)[0] === 1) return;
  throw new WidemarginError('FILE_ERROR', 'Model files cannot be read or written on a big-endian processor.');
}

/** Yields the bytes of the parts in bounded pieces. Each is summed once its driver has written or filled it. */
function* checksummed(parts: ArrayBufferView[], previous: number): Generator<Uint8Array, number, void> {
  let checksum = previous;
  for (const { buffer, byteOffset, byteLength } of parts) {
    for (let done = 0; done < byteLength; done += CHUNK_BYTES) {
      const chunk = new Uint8Array(buffer, byteOffset + done, Math.min(CHUNK_BYTES, byteLength - done));
      yield chunk;
      checksum = crc32(chunk, checksum);
    }
  }
  return checksum;
}

function cutShort(source: string, size: number, needed: number): WidemarginError {
  return damagedFile(source, `is cut short: it has ${size} bytes, but needs at least ${needed}`);
}

/** Returns the header's length. */
function readPrefix(prefix: Uint8Array, source: string): number {
  if (prefix.subarray(0, MAGIC.length).some((byte, i) => byte !== MAGIC[i])) {
    const cure =
      foreignFormat(String.fromCharCode(...prefix))?.name === LIBSVM_MODEL
        ? `It is ${LIBSVM_MODEL}: use loadLibsvmModel, or widemargin libsvm predict.`
        : 'Pass what save or serialize made, or the output of widemargin train.';
    throw new WidemarginError('INVALID_MODEL_FILE', `${source} is not a widemargin model. ${cure}`);
  }
  if (prefix.length < PREFIX_BYTES) throw cutShort(source, prefix.length, PREFIX_BYTES);
  const view = new DataView(prefix.buffer);
  const version = view.getUint32(VERSION_OFFSET, true);
  if (version > FORMAT_VERSION) throw newerFile(source, `format version ${version}`);
  const headerLength = view.getUint32(HEADER_LENGTH_OFFSET, true);
  if (version === 0 || headerLength > MOST_HEADER_BYTES) throw damagedFile(source, 'is damaged in its first bytes');
  return headerLength;
}

function parseHeader(bytes: Uint8Array, source: string): { entries: ArrayEntry[]; model: unknown } {
  let header: unknown;
  try {
    header = JSON.parse(new TextDecoder().decode(bytes));
  } catch (error) {
    throw damagedFile(source, 'is damaged: its header is not JSON', error);
  }
  if (isRecord(header) && Array.isArray(header.arrays) && header.arrays.every(isArrayEntry)) {
    const entries = header.arrays;
    if (new Set(entries.map(({ name }) => name)).size === entries.length) return { entries, model: header.model };
  }
  throw damagedFile(source, 'is damaged: its list of arrays is malformed');
}

function isArrayEntry(entry: unknown): entry is ArrayEntry {
  if (!isRecord(entry) || typeof entry.name !== 'string' || typeof entry.type !== 'string') return false;
  return Object.hasOwn(ARRAY_TYPES, entry.type) && Number.isSafeInteger(entry.length) && (entry.length as number) >= 0;
}

/**
 * What JSON lacks is written as an object with one key that begins with `$`. A record that has such a key itself is
 * written as its entries. Typed arrays are moved to `arrays`, named by their path in the tree.
 */
function toJson(value: unknown, path: string, arrays: Map<string, StoredArray>): unknown {
  const child = (inner: unknown, key: string | number): unknown =>
    toJson(inner, path ? `${path}.${key}` : `${key}`, arrays);
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  if (typedArrayName(value)) {
    arrays.set(path, value as StoredArray);
    return { $array: path };
  }
  if (Array.isArray(value)) return value.map(child);
  if (value instanceof Map) return { $map: [...value].map(child) };
  if (!isRecord(value)) return value;
  const entries = Object.entries(value);
  if (entries.some(([key]) => key.startsWith('$'))) return { $record: entries.map(child) };
  return Object.fromEntries(entries.map(([key, inner]) => [key, child(inner, key)]));
}

/** Lists and records come back frozen. */
function fromJson(value: unknown, arrays: Map<string, StoredArray>, depth: number): unknown {
  if (depth > DEEPEST_NESTING) throw new Error('The header is nested too deeply.');
  const child = (inner: unknown): unknown => fromJson(inner, arrays, depth + 1);
  if (Array.isArray(value)) return Object.freeze(value.map(child));
  if (!isRecord(value)) return value;
  if ('$number' in value) return Number(value.$number);
  if ('$map' in value) return new Map(child(value.$map) as [unknown, unknown][]);
  if ('$record' in value) return Object.freeze(Object.fromEntries(child(value.$record) as [string, unknown][]));
  if ('$array' in value) {
    const array = arrays.get(value.$array as string);
    if (!array) throw new Error('The header refers to an array that the file does not list, or to one twice.');
    arrays.delete(value.$array as string);
    return array;
  }
  return Object.freeze(Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, child(inner)])));
}
