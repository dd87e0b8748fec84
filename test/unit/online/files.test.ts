/** Saving and resuming. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  deserializeLearner,
  deserializeModel,
  loadLearner,
  loadModel,
  OnlineSVC,
  OnlineSVR,
} from '../../../src/index.js';
import { decodeBytes, serializeState } from '../../../src/io/model-file/bytes.js';
import { makeData, toSparse } from '../../support/data.js';
import { BACKENDS } from '../../support/estimators.js';
import { expectClose, expectRejects, expectThrows } from '../../support/expect.js';
import { runModule } from '../backend/native/process.js';
import { scratchFolder } from '../io/scratch.js';
import { addAll, expectSameBytes, learners, slice } from './support.js';

const { folder } = scratchFolder();

function holds(bytes, value) {
  const needle = typeof value === 'number' ? Buffer.from(Float64Array.of(value).buffer) : value;
  return Buffer.from(bytes).includes(needle) || Buffer.from(bytes).includes(String(value).slice(0, 12));
}

describe.each(learners())('%s', (_, { task, create, data: makeRows }) => {
  const data = makeRows({ rows: 60 });

  it.each([{ kernel: 'rbf' }, { kernel: 'linear', scale: 'standard' }])(
    'resumes to the same bits with %o',
    async (options) => {
      const [steady, first] = [create({ ...options, window: 25 }), slice(data, 0, 20)];
      await steady.start(options.scale ? toSparse(first.X) : first.X, first.y);
      let resumed = deserializeLearner(steady.serialize());
      for (let row = 20; row < 60; row++) {
        for (const learner of [steady, resumed]) {
          const id = learner.add(data.X[row], data.y[row], { sampleWeight: 1 + (row % 3) });
          if (row % 7 === 0) learner.remove(id - 3);
          if (row % 7 === 3) learner.setTarget(id - 1, 3);
        }
        if (row % 4 === 0) resumed = deserializeLearner(resumed.serialize());
      }
      expect(resumed).toBeInstanceOf(steady.constructor);
      expectSameBytes(resumed.serialize(), steady.serialize());
      expect(resumed.model().decisionFunction(data.X)).toEqual(steady.model().decisionFunction(data.X));
    },
  );

  it('resumes when it has no rows, before its first or after its last', () => {
    const learner = deserializeLearner(create().serialize());
    for (const id of addAll(learner, slice(data, 0, 9))) learner.remove(id);
    const resumed = deserializeLearner(learner.serialize());
    expect(addAll(resumed, slice(data, 9, 20))).toEqual(addAll(learner, slice(data, 9, 20)));
    expectSameBytes(resumed.serialize(), learner.serialize());
  });

  it('keeps no value of a removed row, in a file or a snapshot', () => {
    const secret = [0.123456789012, -1.98765432109, 0.555444333222, 2.31415926535, -0.777123123123];
    const target = task === 'regression' ? 4.242424242424 : 987_654_321;
    const learner = create({ kernel: 'linear', ...('epsilon' in create().options && { epsilon: 0 }) });
    const id = learner.add(secret, target);
    const traces = (...files) => [...secret, target].filter((value) => files.some((bytes) => holds(bytes, value)));
    const alone = deserializeLearner(learner.serialize());
    alone.remove(id);
    expect(traces(alone.serialize())).toEqual([]);
    addAll(learner, slice(data, 0, 20));
    expect(traces(learner.serialize())).toHaveLength(6);
    expect(traces(learner.model().serialize())).toEqual(expect.arrayContaining(secret));
    learner.remove(id);
    expect(traces(learner.serialize(), learner.model().serialize())).toEqual([]);
  });
});

describe('what a batch start freezes', () => {
  const X = [[0], [1], [2], [3], [4]];

  it.each(['minmax', 'maxabs'])("cannot be scale: '%s', which is made of single rows' values", (scale) => {
    expectThrows(() => new OnlineSVR({ scale }), 'INVALID_OPTION', 'scale', 'forget');
  });

  it("can be a schema, unless that holds rows' values", async () => {
    const learner = new OnlineSVR();
    const schemaWith = (more) => ({ width: 1, columns: [{ name: 'town', role: 'feature', ...more }] });
    for (const more of [{ categories: ['Ely'] }, { fill: 0 }]) {
      await expectRejects(learner.start(X, X.flat(), { schema: schemaWith(more) }), 'INVALID_OPTION', 'town');
    }
    await learner.start(X, X.flat(), { schema: schemaWith() });
    expect(learner.model().schema).toEqual(schemaWith());
  });

  it('keeps no label whose rows have gone', async () => {
    const labels = ['hazel', 'rowan', 'alder', 'alder', 'larch'];
    const learner = new OnlineSVC({ classWeight: 'balanced', window: 4 });
    await learner.start(X, labels);
    const traces = () => labels.filter((label) => holds(learner.serialize(), label));
    expect(traces()).toEqual(labels.slice(1));
    await learner.leaveOneOut();
    expect(traces()).toEqual(labels.slice(1));
    learner.remove(1);
    expect(traces()).toEqual(labels.slice(2));
    const resumed = deserializeLearner(learner.serialize());
    for (const each of [learner, resumed]) each.add([1], 'rowan');
    expectSameBytes(resumed.serialize(), learner.serialize());
  });
});

it('goes on in another process as if it had not stopped', async () => {
  const runs = await Promise.all(
    learners().map(async ([, { create, data }], k) => {
      const [learner, rows, path] = [create({ window: 30 }), data(), join(folder, `${k}.wml`)];
      addAll(learner, slice(rows, 0, 35));
      const saving = learner.save(path);
      addAll(learner, slice(rows, 35));
      await saving;
      return { learner, path, later: slice(rows, 35) };
    }),
  );
  const { stderr } = runModule(`
    import { loadLearner } from 'widemargin';
    for (const { path, later } of ${JSON.stringify(runs.map(({ path, later }) => ({ path, later })))}) {
      const learner = await loadLearner(path);
      await learner.addMany(later.X, later.y);
      await learner.save(path);
    }`);
  expect(stderr).toBe('');
  for (const { learner, path } of runs) expectSameBytes(readFileSync(path), learner.serialize());
});

describe('files of earlier releases', () => {
  const saved = new URL('../../fixtures/learners/v1/', import.meta.url);
  const names = readdirSync(saved).filter((name) => name.endsWith('.wml'));

  it.each(names.flatMap((name) => BACKENDS.map((backend) => [name, backend])))(
    '%s goes on, on %s',
    async (name, backend) => {
      const record = JSON.parse(readFileSync(new URL(name.replace(/wml$/, 'json'), saved), 'utf8'));
      const learner = await loadLearner(new URL(name, saved), { backend });
      expect(learner.estimator).toBe(record.estimator);
      expectClose(learner.model().decisionFunction(record.X), record.before, 1e-10);
      expect(addAll(learner, record)).toEqual(record.ids);
      expectClose(learner.model().decisionFunction(record.X), record.after, 1e-8);
    },
  );
});

describe('a file that is no good', () => {
  const data = makeData('regression', { rows: 20 });
  const learner = new OnlineSVR({ C: 10 });
  addAll(learner, data);
  const bytes = learner.serialize();

  it('is told from a model, both ways', async () => {
    const path = join(folder, 'learner.wml');
    await learner.save(path);
    await expectRejects(loadModel(path), 'INVALID_MODEL_FILE', 'loadLearner');
    expectThrows(() => deserializeModel(bytes), 'INVALID_MODEL_FILE', 'deserializeLearner');
    expectThrows(() => deserializeLearner(learner.model().serialize()), 'INVALID_MODEL_FILE', 'loadModel');
  });

  it('is refused when missing, cut short or altered', async () => {
    await expectRejects(loadLearner(join(folder, 'missing.wml')), 'FILE_ERROR');
    expectThrows(() => deserializeLearner('bytes'), 'INVALID_MODEL_FILE', 'loadLearner');
    expectThrows(() => deserializeLearner(bytes.slice(0, -9)), 'INVALID_MODEL_FILE', 'cut short');
    expectThrows(() => deserializeLearner(bytes.with(-9, bytes.at(-9) ^ 1)), 'INVALID_MODEL_FILE', 'checksum');
  });

  /** The checksum of the result is good. */
  function rewritten(change, source = bytes) {
    const tree = structuredClone(decodeBytes(source, 'The file', 'Learner'));
    change(tree, tree.held.engine.machines[0]);
    return serializeState(tree);
  }

  it.each([
    ['an unknown option', ({ options }) => Object.assign(options, { gama: 1 })],
    ['more rows than its window', ({ options }) => Object.assign(options, { window: 3 })],
    ['another kernel', ({ options }) => Object.assign(options, { kernel: 'linear' })],
    ['another width', ({ held }) => Object.assign(held.frame.schema, { width: 4 })],
    ['a repeated id', ({ held }) => held.ids.fill(1, 0, 2)],
    ['NaN in a row', ({ held }) => held.X.data.fill(Number.NaN, 7, 8)],
    ['no targets', ({ held }) => Object.assign(held, { targets: undefined })],
    ['no engine', ({ held }) => Object.assign(held, { engine: undefined })],
    ['no machine', ({ held }) => held.engine.machines.pop()],
    ['a variable of no row', (_, machine) => machine.ids.fill(99, 0, 1)],
    ['a coefficient beyond its bound', (_, machine) => machine.values.fill(11, 0, 1)],
    ['a margin row out of range', (_, machine) => machine.members.fill(20, 0, 1)],
    ['a margin row twice', (_, machine) => machine.members.fill(machine.members[0])],
    ['a short factor', (_, machine) => Object.assign(machine, { factor: machine.factor.slice(1) })],
  ])('is refused with %s', (_, change) => {
    expectThrows(() => deserializeLearner(rewritten(change)), 'INVALID_MODEL_FILE', 'no valid learner');
  });

  it('asks for an upgrade if its learner is unknown', () => {
    const newer = rewritten((tree) => Object.assign(tree, { learner: 'OnlineOracle' }));
    expectThrows(() => deserializeLearner(newer), 'UNSUPPORTED_MODEL_VERSION');
  });

  it('recovers from a spoilt factor, and counts it', () => {
    const classes = makeData('classification');
    const sound = new OnlineSVC({ C: 10 });
    addAll(sound, slice(classes, 0, 60));
    const spoil = (_, machine) =>
      Object.assign(machine, { factor: machine.factor.map((value, k) => value * (1 + (k % 3))) });
    const spoilt = deserializeLearner(rewritten(spoil, sound.serialize()));
    for (const each of [sound, spoilt]) addAll(each, slice(classes, 60));
    expectClose(spoilt.model().decisionFunction(classes.X), sound.model().decisionFunction(classes.X), 1e-8);
    expect(sound.model().report.refactorizations).toBe(0);
    expect(spoilt.model().report.refactorizations).toBeGreaterThan(0);
  });
});
