/** Searches and shard fits, one after another, while workers and Redis are killed at random. It needs redis-server. */
import { setTimeout as pause } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FixedSizeLSSVC, SVC, search } from '../../src/index.js';
import { makeData, randomStream } from '../support/data.js';
import { useCluster, withoutTimes } from '../unit/cluster/support.js';
import { writeShards } from '../unit/fit/shards/files.js';
import { scratchFolder } from '../unit/io/scratch.js';

const BLOWS = 18;

const own = useCluster(['--appendonly', 'yes']);
const { folder, write } = scratchFolder();

test('every result keeps its bits, and Redis ends up empty', async () => {
  const { cluster } = own;
  const data = makeData('classification', { rows: 900, classes: 4 });
  const paths = writeShards(write, data);
  const calls = async (executor) => {
    const space = { C: [1, 10, 100], gamma: [0.05, 0.2, 0.8] };
    const result = await search(new SVC(), data.X, data.y, { space, executor });
    const sharded = await new FixedSizeLSSVC().fitShards(paths, { executor });
    return [withoutTimes(result), result.model.decisionFunction(data.X), sharded.decisionFunction(data.X)];
  };
  const expected = await calls(undefined);

  const flags = ['--threads', '1', '--lock-seconds', '1', '--grace-seconds', '0', '--data-root', folder];
  const workers = [await cluster.worker(flags), await cluster.worker(flags)];
  const random = randomStream(1);
  let blows = 0;
  async function strike() {
    for (; blows < BLOWS; blows++) {
      await pause(1000 + 1000 * random());
      if (blows % 3 === 0) await cluster.killServer().then(() => cluster.startServer());
      else {
        await workers.shift().stop(blows % 3 === 1 ? 'SIGKILL' : 'SIGTERM');
        workers.push(await cluster.worker(flags));
      }
    }
  }
  async function call() {
    // A call that ends while Redis is away leaves its keys to expire.
    const executor = await own.connect({ expirySeconds: 10 });
    while (blows < BLOWS) expect(await calls(executor)).toEqual(expected);
  }
  await Promise.all([call(), strike()]);
  await own.expectClean();
});
