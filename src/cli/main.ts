#!/usr/bin/env node
import { reportFailure } from './failure.js';
import { run } from './run.js';

const LINGER_MILLISECONDS = 200;

const interruption = new AbortController();
// Only once, so that a second Ctrl-C ends the process whatever it is waiting for.
process.once('SIGINT', () => interruption.abort());
// A failed write is reported to its own callback. Without a listener it would also crash the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.on('uncaughtException', (error) => process.exit(reportFailure(error)));

process.exitCode = await run(process.argv.slice(2), interruption.signal);
// A read of a silent named pipe cannot be cancelled, and would hold up any orderly exit.
if (process.exitCode !== 0 && interruption.signal.aborted)
  setTimeout(() => process.kill(process.pid, 'SIGINT'), LINGER_MILLISECONDS).unref();
