/** Living in a server: cancellation, progress, limits, warm starts and ownership of the input. */
import { describe, expect, it } from 'vitest';
import { makeWeights, pickRows, range, toDense, toSparse } from '../support/data.js';
import { subject, subjects, TIGHT } from '../support/estimators.js';
import { expectRejects, expectSameAnswers, expectSameBits, expectThrows, expectUsable } from '../support/expect.js';

const longJobs = new Map();

/** Data that takes far longer to fit than any test here waits. */
function longJob({ task, data, slowClasses }) {
  const key = `${task} ${slowClasses}`;
  if (!longJobs.has(key)) {
    const { X, y } = data({ rows: 60_000, columns: 30, classes: slowClasses, noise: 20 });
    longJobs.set(key, { X: toDense(X), y, probe: X.slice(0, 3) });
  }
  return longJobs.get(key);
}

function detach(...arrays) {
  for (const { buffer } of arrays) structuredClone(buffer, { transfer: [buffer] });
}

describe.each(subjects())('%s', (_, { fitAsync, fitSync, data }) => {
  const train = { ...data(), weights: makeWeights(80) };

  it('honours a signal that is already aborted', async () => {
    const signal = AbortSignal.abort('no longer needed');
    const error = await expectRejects(fitAsync(train, {}, { signal }), 'ABORT_ERR');
    expect(error).toMatchObject({ name: 'AbortError', cause: 'no longer needed' });
    expectThrows(() => fitSync(train, {}, { signal }), 'ABORT_ERR');
    await expectRejects((await fitAsync(train)).predictAsync(train.X, { signal }), 'ABORT_ERR');
  });

  it('ends its progress at 1, also in fitSync', async () => {
    for (const run of [fitAsync, fitSync]) {
      const updates = [];
      const { report } = await run(train, {}, { onProgress: (update) => updates.push(update) });
      expect(updates.at(-1)).toMatchObject({ fraction: 1, iterations: report.iterations });
    }
  });

  it('rejects with what onProgress throws', async () => {
    const failure = new Error('from the callback');
    const onProgress = () => {
      throw failure;
    };
    await expect(fitAsync(train, {}, { onProgress })).rejects.toBe(failure);
  });

  it('is not affected by changes to the input after the call', async () => {
    const input = structuredClone(train);
    const pending = fitAsync(input);
    for (const values of [...input.X, input.y, input.weights]) values.fill(Number.NaN);
    expectSameBits(await pending, await fitAsync(train), train.X);
  });

  it.each([
    ['dense', toDense],
    ['sparse', toSparse],
  ])('is not affected when %s input is detached after the call', async (_, convert) => {
    const typed = () => ({
      X: convert(train.X),
      y: Float64Array.from(train.y),
      weights: Float64Array.from(train.weights),
    });
    const arraysOf = (X) => Object.values(X).filter(ArrayBuffer.isView);
    const input = typed();
    const pending = fitAsync(input);
    detach(...arraysOf(input.X), input.y, input.weights);
    const model = await pending;
    expectSameBits(model, await fitAsync(typed()), train.X);

    const X = convert(train.X);
    const predictions = model.predictAsync(X);
    detach(...arraysOf(X));
    expect(await predictions).toEqual(model.predict(convert(train.X)));
  });

  it('gives concurrent fits the bits that they get alone', async () => {
    const sets = range(6).map((seed) => data({ seed }));
    const models = await Promise.all(sets.map((set) => fitAsync(set)));
    for (const [i, set] of sets.entries()) expectSameBits(models[i], await fitAsync(set), train.X);
  });
});

describe.each(subjects(['iterate']))('%s', (_, tested) => {
  const { fitAsync, fitSync, data, slow } = tested;

  function expectStopped(model, stopReason, X) {
    expect(model.report).toMatchObject({ converged: false, stopReason });
    expect(model.report.warnings.length).toBeGreaterThan(0);
    expectUsable(model, X);
  }

  it('stops at maxIterations with a usable model', async () => {
    const train = data({ classes: 2 });
    const model = await fitAsync(train, { ...slow, maxIterations: 3 });
    expectStopped(model, 'max-iterations', train.X);
    expect(model.report.iterations).toBeLessThanOrEqual(3);
  });

  it('stops at the time limit, with the event loop free and progress that only rises', async () => {
    const [job, updates] = [longJob(tested), []];
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    const onProgress = (update) => updates.push(update);
    const model = await fitAsync(job, { ...slow, timeLimitSeconds: 0.4 }, { onProgress }).finally(() =>
      clearInterval(timer),
    );
    expectStopped(model, 'time-limit', job.probe);
    expect(turns).toBeGreaterThan(2);
    expect(updates.length).toBeLessThanOrEqual(12 * model.report.seconds + 2);
    for (const field of ['fraction', 'iterations', 'seconds']) {
      const values = updates.map((update) => update[field]);
      expect(values).toEqual(values.toSorted((a, b) => a - b));
      expect(values[0]).toBeGreaterThanOrEqual(0);
    }
    expect(updates.at(-1).fraction).toBe(1);
  });

  it('stops fitSync at the time limit', () => {
    const job = longJob(tested);
    expectStopped(fitSync(job, { ...slow, timeLimitSeconds: 0.05 }), 'time-limit', job.probe);
  });

  it('stops a running fit on abort, and gives its threads to the next', async () => {
    await expectRejects(fitAsync(longJob(tested), slow, { signal: AbortSignal.timeout(150) }), 'ABORT_ERR');
    expect((await fitAsync(data())).report.converged).toBe(true);
  });
});

describe.each(subjects(['warmStart']))('%s', (_, { name, backend, task, fitAsync, data }) => {
  const train = data({ rows: 120 });

  it('needs fewer iterations from its own solution', async () => {
    const cold = await fitAsync(train, TIGHT);
    const warm = await fitAsync(train, TIGHT, { warmStart: cold });
    expect(warm.report.iterations).toBeLessThan(cold.report.iterations / 2);
    expectSameAnswers(warm, cold, train.X);
  });

  it('reaches the cold optimum from a model of the first rows, under other bounds', async () => {
    const earlier = await fitAsync({ ...pickRows(train, range(70)), weights: range(70).map(() => 3) });
    const weighted = { ...train, weights: makeWeights(120).with(2, 0) };
    expectSameAnswers(
      await fitAsync(weighted, TIGHT, { warmStart: earlier }),
      await fitAsync(weighted, TIGHT),
      train.X,
    );
  });

  it('refuses a start that cannot belong to these rows', async () => {
    const other = subject(task === 'regression' ? 'SVC' : 'SVR', backend);
    const refuse = (warmStart, on) => expectRejects(fitAsync(on, {}, { warmStart }), 'INVALID_WARM_START');
    await refuse(await fitAsync(train), pickRows(train, range(30)));
    await refuse(await other.fitAsync(other.data()), train);
    await refuse({ estimator: name }, train);
  });
});
