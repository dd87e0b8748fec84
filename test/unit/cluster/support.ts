import { afterAll, beforeAll, expect, vi } from 'vitest';
import { connect } from '../../../src/cluster/index.js';
import { LowRankLSSVC } from '../../../src/index.js';
import { TestCluster } from '../../support/cluster.js';
import { makeData } from '../../support/data.js';

/** Waits until `read` gives this. */
export function eventually(read, expected) {
  return vi.waitFor(async () => expect(await read()).toEqual(expected), { timeout: 30_000, interval: 20 });
}

/** A cluster that lasts as long as the enclosing suite, and closes the executors that it has given out. */
export function useCluster(settings = []) {
  const executors = [];
  const own = {
    cluster: undefined as TestCluster,
    async connect(options = {}) {
      executors.push(await connect({ redis: own.cluster.url, ...options }));
      return executors.at(-1);
    },
    /** Waits until a queue has no keys but those that its living workers keep. */
    async expectClean(queue = 'default') {
      const keys = async () => await own.cluster.redis.keys(`widemargin:${queue}:*`);
      const ofRuns = async () => (await keys()).filter((key) => !/:(workers|meta|stalled-check)$/.test(key));
      await eventually(ofRuns, []);
    },
  };
  beforeAll(async () => {
    own.cluster = await TestCluster.start(settings);
  });
  afterAll(async () => {
    await Promise.all(executors.map((executor) => executor.close()));
    await own.cluster.stop();
  });
  return own;
}

/** The ids of the jobs that these workers have logged with this verb. */
export function jobsThat(verb, ...workers) {
  return workers.flatMap(({ log }) =>
    Array.from(log.matchAll(new RegExp(`^${verb} (job-\\w+)`, 'gm')), ([, id]) => id),
  );
}

/** A native fit that goes on until it is stopped. */
export function endlessFit(options, fitOptions) {
  const { X, y } = makeData('classification', { rows: 200 });
  return new LowRankLSSVC({ epochs: 1e9, tolerance: 1e-300, backend: 'native', ...options }).fit(X, y, fitOptions);
}

export function withoutTimes({ seconds: _, model: _model, ...result }) {
  return result;
}
