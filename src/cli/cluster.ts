/** The flags with which a command sends its work to workers. */
import { type Command, Option, type OptionValues } from 'commander';
import { URL_VARIABLE } from '../cluster/connection.js';
import { connect } from '../cluster/index.js';
import { WidemarginError } from '../core/errors.js';
import type { Executor } from '../fit/executor.js';
import { addFlags, CLUSTER_FLAGS, optionsFrom } from './flags.js';

export function addClusterFlags(command: Command): void {
  const help = `have the workers of this Redis do the work (with no URL: that of ${URL_VARIABLE})`;
  command.addOption(new Option('--redis [url]', help).helpGroup('Cluster:'));
  addFlags(command, CLUSTER_FLAGS);
}

/** It connects first, so that a wrong address does not wait for the data. */
export async function withExecutor(flags: OptionValues, work: (executor?: Executor) => Promise<void>): Promise<void> {
  const options = optionsFrom(flags, CLUSTER_FLAGS);
  if (flags.redis === undefined) {
    const [idle] = Object.keys(options);
    if (idle)
      throw new WidemarginError('INVALID_OPTION', `Option ${idle} has no effect without --redis. Leave it out.`);
    return work();
  }
  const executor = await connect({ ...options, redis: flags.redis === true ? undefined : flags.redis });
  try {
    await work(executor);
  } finally {
    await executor.close();
  }
}
