/** Random sequences of updates, full of coincidences, checked after each one against the conditions and a batch fit. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { toSparse } from '../../support/data.js';
import { expectClose } from '../../support/expect.js';
import { expansions, KERNEL_OPTIONS } from '../../support/kernels.js';
import { batchFit, expectExact } from './support.js';

const SEED = 20_030_811;

const eighths = fc.integer({ min: -16, max: 16 }).map((count) => count / 8);

/** Rows come from a small pool that holds the empty row, so they repeat, with equal and with contradictory targets. */
const pools = fc.integer({ min: 1, max: 4 }).chain((columns) => {
  const row = fc.array(fc.oneof(eighths, eighths, fc.constant(0)), { minLength: columns, maxLength: columns });
  return fc.array(row, { minLength: 1, maxLength: 25, size: 'max' }).map((rows) => [...rows, rows[0].map(() => 0)]);
});

function scripts(task) {
  const action = fc.oneof(
    { arbitrary: fc.constant('add'), weight: 24 },
    { arbitrary: fc.constant('remove'), weight: 8 },
    { arbitrary: fc.constant('retarget'), weight: 4 },
    { arbitrary: fc.constant('empty'), weight: 1 },
  );
  const target = task === 'regression' ? fc.oneof(eighths, fc.constantFrom(0, 1)) : fc.nat(3);
  const weight = fc.constantFrom(1, 1, 1, 1, 1, 0, 0.01, 0.5, 3);
  return fc.array(fc.record({ action, pick: fc.nat(1000), target, weight }), { minLength: 20, maxLength: 70 });
}

const problems = fc.record({
  kernel: fc.constantFrom({ kernel: 'linear' }, ...KERNEL_OPTIONS.filter(({ kernel }) => kernel !== 'sigmoid')),
  C: fc.constantFrom(0.01, 1, 30),
  epsilon: fc.constantFrom(0, 0.125, 0.5),
  nu: fc.constantFrom(0.05, 0.5, 0.8, 1),
  sparse: fc.boolean(),
});

/** The intercept is left out, because these problems often leave it a range. `expectExact` checks that it is in it. */
function expectOptimalNow(learner, held) {
  const rows = [...held.values()];
  const data = { X: rows.map(({ x }) => x), y: rows.map(({ y }) => y), weights: rows.map(({ weight }) => weight) };
  expect(learner.ids).toEqual([...held.keys()]);
  const targets = new Set(rows.filter(({ weight }) => weight > 0).map(({ y }) => y));
  if (targets.size < (learner.task === 'regression' ? 1 : 2)) return;
  const { objective } = expectExact(learner, data);
  const [model, batch] = [learner.model(), batchFit(learner, data)];
  expect(model.classes).toEqual(batch.classes);
  expectClose(
    [model.report.objective, batch.report.objective],
    [objective, objective],
    1e-7 * (1 + Math.abs(objective)),
  );
  const valuesOf = (fitted) =>
    expansions(
      fitted,
      data.X,
      Array.from(fitted.supportIndices, (row) => data.X[row]),
    ).flat();
  expectClose(valuesOf(model), valuesOf(batch), 1e-4);
  expect(model.report.refits).toBe(0);
}

export function expectOptimalThroughout({ task, create }, numRuns) {
  const property = fc.property(problems, pools, scripts(task), ({ kernel, sparse, ...choices }, pool, script) => {
    const own = Object.entries(choices).filter(([name]) => name in create().options);
    const learner = create({ ...kernel, ...Object.fromEntries(own) });
    const held = new Map();
    const remove = (id) => {
      learner.remove(id);
      held.delete(id);
    };
    for (const { action, pick, target: y, weight } of script) {
      const id = learner.ids[pick % learner.size];
      const x = pool[pick % pool.length];
      if (action === 'add' || id === undefined) {
        held.set(learner.add(sparse ? toSparse([x]) : x, y, { sampleWeight: weight }), { x, y, weight });
      } else if (action === 'retarget') {
        learner.setTarget(id, y);
        held.get(id).y = y;
      } else {
        for (const each of action === 'empty' ? learner.ids : [id]) remove(each);
      }
      expectOptimalNow(learner, held);
    }
  });
  fc.assert(property, { seed: SEED, numRuns });
}
