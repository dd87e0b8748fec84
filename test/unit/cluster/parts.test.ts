import { expect, test } from 'vitest';
import { chunksOf, decode, encode, encodeWhole } from '../../../src/cluster/codec.js';
import { encodeResult } from '../../../src/cluster/job.js';
import { machineGroups } from '../../../src/cluster/work/machine-groups.js';
import { packTargets, unpackTargets } from '../../../src/cluster/work/targets.js';
import { Cache } from '../../../src/core/cache.js';
import { runSync } from '../../../src/core/task.js';
import { range } from '../../support/data.js';

const VALUE = {
  numbers: [Infinity, -0, 0.1, Number.NaN],
  weights: new Map([[true, 2]]),
  record: { number: 'not a number', array: 'nor an array' },
  arrays: [Uint8Array.of(1, 2, 3), Float64Array.of(1, Math.PI, 3).subarray(1), new Int32Array(0), Float32Array.of(-1)],
};

test('a value survives its chunks, at any alignment', () => {
  const chunks = [...chunksOf(encode(VALUE), 7)];
  expect(chunks.slice(0, -1).every(({ length }) => length === 7)).toBe(true);
  expect(decode(Buffer.concat([Buffer.of(0), ...chunks]).subarray(1))).toEqual(VALUE);
});

test('no function is sent, and bytes that are cut short are an error', () => {
  expect(() => encode({ scoring: () => 1 })).toThrow('only data');
  const bytes = encodeWhole(VALUE);
  for (let length = 0; length < bytes.length - 4; length++)
    expect(() => decode(bytes.subarray(0, length))).toThrow('damaged');
});

test('a result that Redis would hang up on is an error', () => {
  const part = new Uint8Array(2 ** 20);
  expect(() => encodeResult({ value: range(512).map(() => part) })).toThrow('513 MB, but Redis takes at most 512');
});

test.each([[['b', 'a']], [[true, false]], [[0.5, -1]]])('a long list of %j does not go through JSON', (values) => {
  const y = range(1000).map((row) => values[row % 2]);
  const packed = runSync(packTargets(y));
  expect(encode(packed)[1].length).toBeLessThan(200);
  expect([...runSync(unpackTargets(decode(encodeWhole(packed))))]).toEqual(y);
});

test.each(range(12).map((k) => k + 3))(
  'the groups of %i classes hold each pair once, and each meets every class',
  (count) => {
    const pairs = range(count).flatMap((a) =>
      range(count)
        .filter((b) => b > a)
        .map((b) => [a, b]),
    );
    const groups = machineGroups({ multiclass: 'ovo', classes: range(count) }, pairs.length).map((group) => [...group]);
    expect(groups.flat().sort((a, b) => a - b)).toEqual(range(pairs.length));
    for (const group of groups) expect(new Set(group.flatMap((machine) => pairs[machine])).size).toBe(count);
    expect(groups.length).toBe(count % 2 === 0 ? count - 1 : count - 2);
  },
);

test('a cache drops the least recently used, and keeps no failure', async () => {
  const [cache, loads] = [new Cache(5), []];
  for (const key of 'abcdeafab')
    await cache.get(
      key,
      async () => loads.push(key),
      () => 1,
    );
  expect(loads.join('')).toBe('abcdefb');
  await expect(
    cache.get(
      'z',
      () => Promise.reject(new Error('once')),
      () => 1,
    ),
  ).rejects.toThrow('once');
  expect(
    await cache.get(
      'z',
      async () => 3,
      () => 1,
    ),
  ).toBe(3);
});
