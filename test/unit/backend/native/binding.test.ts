/** A slip on the TypeScript side is an error, and never a read or a write past an array's end. */
import { describe, expect, it, vi } from 'vitest';
import { loadAddon } from '../../../../src/backend/native/load.js';
import * as widemargin from '../../../../src/index.js';
import { makeData, toSparse } from '../../../support/data.js';

const { addon } = loadAddon();
const { X, y } = makeData('classification', { rows: 40, classes: 3 });
const weights = { sampleWeight: y.map((label) => label + 1) };
const trained = (name, options, rows = X) =>
  new (Reflect.get(widemargin, name))({ backend: 'native', ...options }).fitSync(rows, y, weights);

/** The arguments of the last call that `action` makes to an export. */
function argumentsOf(name, action) {
  const spy = vi.spyOn(addon, name);
  action();
  const given = spy.mock.lastCall;
  spy.mockRestore();
  return given;
}

/** `[path, copy]` for each typed array within `value`, where the copy has that one array cut in half. */
function withEachHalved(value, path = '') {
  if (ArrayBuffer.isView(value)) return halved(value, path);
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, inner]) =>
    withEachHalved(inner, `${path}.${key}`).map(([at, changed]) => [
      at,
      Object.assign(Array.isArray(value) ? [...value] : { ...value }, { [key]: changed }),
    ]),
  );
}

const halved = (array, path) => (array.length > 1 ? [[path, array.slice(0, array.length >> 1)]] : []);

/** Lists whose length the others are checked against, and the parts of a fit's context that the core does not read. */
const MAY_BE_SHORT = /\.(rows|usedRows|columns|costs|supportIndices)$|^\.[23]\.(X|plan|scaling)\.|\.features\./;

/** The last entry is a further array whose length says how many there are of something. */
const CALLS = [
  ['solveDual', () => trained('SVC', { scale: 'standard' })],
  ['solveDual', () => trained('SVC', {}, toSparse(X))],
  ['solveLeastSquares', () => trained('LSSVC', {})],
  ['solvePrimal', () => trained('LinearSVC', {})],
  ['solveGreedy', () => trained('SparseSVR', {})],
  ['solveHingeProgram', () => trained('SparseSVC', { method: 'l0-lp' }), '.1'],
  ['fitUnits', () => trained('LowRankLSSVC', { epochs: 2 }), '.1.coefficients'],
  ['addFeatureGram', () => trained('FixedSizeLSSVC', { centers: 8 })],
  ['pursue', () => trained('SparseLSSVC', { maxVectors: 8 })],
  ['packMachines', () => trained('SVC', {}).predict(X)],
  ['packWeights', () => trained('LinearSVC', {}).predict([...X, ...X, ...X]), '.0.intercepts'],
  ['decide', () => trained('SVC', {}).predict(X)],
];

describe.each(CALLS)('%s', (name, action, count = '') => {
  it('refuses any array that is too short', () => {
    const cases = withEachHalved(argumentsOf(name, action)).filter(
      ([path]) => !MAY_BE_SHORT.test(path) && path !== count,
    );
    expect(cases.length).toBeGreaterThan(0);
    for (const [path, given] of cases) {
      const run = () => {
        const job = addon[name](...given);
        job?.wait(60_000);
        job?.result();
      };
      expect.soft(run, path).toThrow();
    }
  });
});
