/** Fits that never hold their rows still tell of a useless model. */
import { expect, it } from 'vitest';
import { FixedSizeLSSVC, LinearSVC } from '../../../../src/index.js';
import { range } from '../../../support/data.js';
import { scratchFolder } from '../../io/scratch.js';
import { writeShards } from './files.js';

const { write } = scratchFolder();
const y = range(120).map((row) => Number(row % 4 === 0));
const X = y.map((label, row) => [2 * label + Math.sin(row) / 2, Math.cos(row)]);

async function* stream() {
  yield { X, y };
}

it.each([
  ['a stream', (C) => new FixedSizeLSSVC({ C }).fitStream(stream)],
  ['shards, with centers', (C) => new FixedSizeLSSVC({ C }).fitShards(writeShards(write, { X, y }, 'fixed'))],
  [
    'shards, with weights',
    (C) => new LinearSVC({ C }).fitShards(writeShards(write, { X: C < 1 ? X.map(() => [1, 1]) : X, y }, 'linear')),
  ],
])('warns of a constant model from %s, and not of a good one', async (_, fitWith) => {
  expect((await fitWith(1e-6)).report.warnings.join()).toContain('better than a constant');
  expect((await fitWith(1)).report.warnings).toEqual([]);
});
