/** Values that many jobs need. They go to Redis once, in chunks, and a job carries only their names. */
import type { Task } from '../core/task.js';
import { chunksOf, damaged, decode, encode, nameOf } from './codec.js';
import { MANIFEST, type Manifest, type Store } from './store.js';

/** Hashing one, or Redis copying one, takes a millisecond or two. */
const CHUNK_BYTES = 2 ** 20;

export type Ask = <T>(command: () => Promise<T>) => Task<T>;

export class SharedValue {
  private constructor(
    readonly name: string,
    private readonly pieces: readonly Uint8Array[],
    private readonly manifest: Manifest,
  ) {}

  /** It keeps the value's arrays, which must not change. */
  static *of(value: unknown): Task<SharedValue> {
    const pieces = encode(value);
    const manifest: Manifest = [];
    for (const chunk of chunksOf(pieces, CHUNK_BYTES)) {
      manifest.push([nameOf(chunk), chunk.length]);
      yield;
    }
    return new SharedValue(nameOf(JSON.stringify(manifest)), pieces, manifest);
  }

  /** Sends only what Redis lacks. */
  *upload(store: Store, life: number, ask: Ask): Task<void> {
    const key = store.keyOf('data', this.name);
    const present = new Set(yield* ask(() => store.renew([key], life).then(() => store.redis.hkeys(key))));
    if (present.has(MANIFEST) && this.manifest.every(([name]) => present.has(name))) return;
    let position = 0;
    for (const chunk of chunksOf(this.pieces, CHUNK_BYTES)) {
      const [name] = this.manifest[position++];
      yield* present.has(name) ? [undefined] : ask(() => store.put(key, name, chunk, life));
      present.add(name);
    }
    yield* ask(() => store.put(key, MANIFEST, JSON.stringify(this.manifest), life));
  }
}

/** Redis no longer has a value. A call that still needs it sends it again. */
export class DataGone extends Error {}

export async function download(store: Store, name: string): Promise<{ value: unknown; bytes: number }> {
  async function read(field: string, expected: string): Promise<Buffer> {
    const bytes = await store.redis.hgetBuffer(store.keyOf('data', name), field);
    if (!bytes) throw new DataGone();
    if (nameOf(bytes) !== expected) throw damaged();
    return bytes;
  }
  const manifest: Manifest = JSON.parse((await read(MANIFEST, name)).toString());
  const whole = new Uint8Array(manifest.reduce((total, [, length]) => total + length, 0));
  let position = 0;
  for (const [chunk, length] of manifest) {
    whole.set(await read(chunk, chunk), position);
    position += length;
  }
  return { value: decode(whole), bytes: whole.length };
}
