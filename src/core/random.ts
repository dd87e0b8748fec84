/** Seeded random numbers. They are drawn here and handed to the backends, so that both make the same choices. */
import { inChunks } from './chunks.js';
import type { Task } from './task.js';

const GOLDEN_STEP = 0x9e3779b9;

/** Spreads each bit of a 32-bit integer over all the others, one to one. This is MurmurHash3's final step. */
export function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** Blackman and Vigna's xoshiro128**. */
export class Random {
  private readonly state: Int32Array;

  /** `seed` is an unsigned 32-bit integer. Each `stream` of one seed gives a sequence of its own. */
  constructor(seed: number, stream = 0) {
    const start = seed ^ scramble(stream);
    this.state = Int32Array.of(1, 2, 3, 4).map((step) => scramble(start + Math.imul(step, GOLDEN_STEP)));
  }

  /** Uniform in [0, 1), with 53 random bits. */
  fraction(): number {
    return ((this.next() >>> 5) * 2 ** 26 + (this.next() >>> 6)) / 2 ** 53;
  }

  /** A uniform integer from 0 to `count - 1`. */
  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  /** Puts the items in a random order. The native core's coordinate descent draws the same ones. */
  *shuffle(items: Int32Array): Task<void> {
    yield* inChunks(items.length - 1, 32, (from, to) => {
      for (let count = items.length - from; count > items.length - to; count--) {
        const chosen = Math.floor(((this.next() >>> 0) / 2 ** 32) * count);
        const item = items[chosen];
        items[chosen] = items[count - 1];
        items[count - 1] = item;
      }
    });
  }

  private next(): number {
    const { state } = this;
    const result = Math.imul(rotate(Math.imul(state[1], 5), 7), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = rotate(state[3], 11);
    return result;
  }
}

function rotate(bits: number, places: number): number {
  return (bits << places) | (bits >>> (32 - places));
}
