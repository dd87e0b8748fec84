#!/usr/bin/env node
import { Command } from 'commander';
import { addCompressCommand } from './compress.js';
import { addCvCommand } from './cv.js';
import { reportFailure } from './failure.js';
import { addInfoCommand } from './info.js';
import { addLibsvmCommand } from './libsvm/command.js';
import { addPredictCommand } from './predict.js';
import { addTrainCommand } from './train.js';
import { addTuneCommand } from './tune.js';
import { VERSION } from './version.js';

const COMMANDS = [
  addTrainCommand,
  addPredictCommand,
  addCvCommand,
  addTuneCommand,
  addCompressCommand,
  addInfoCommand,
  addLibsvmCommand,
];

const HELP_FOOTER = `
Examples:
  widemargin train train.svm -o model.wm --scale standard --C 10
  widemargin predict model.wm test.svm > predictions.txt
  widemargin tune train.svm -o model.wm --scale standard --report search.html
  widemargin info model.wm

Exit codes: 0 success, 1 failure, 2 wrong usage, 130 interrupted.`;

const LINGER_MILLISECONDS = 200;

const interruption = new AbortController();
// Only once, so that a second Ctrl-C ends the process whatever it is waiting for.
process.once('SIGINT', () => interruption.abort());
// A failed write is reported to its own callback. Without a listener it would also crash the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.on('uncaughtException', (error) => process.exit(reportFailure(error)));

const program = new Command('widemargin')
  .description('Train support vector machines on CSV, TSV or LIBSVM files, and predict with them.')
  .version(VERSION)
  .addHelpText('after', HELP_FOOTER)
  .showHelpAfterError('Add --help for usage.')
  .exitOverride();
for (const addCommand of COMMANDS) addCommand(program, interruption.signal);

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = reportFailure(error);
  // A read of a silent named pipe cannot be cancelled, and would hold up any orderly exit.
  if (interruption.signal.aborted) setTimeout(() => process.kill(process.pid, 'SIGINT'), LINGER_MILLISECONDS).unref();
}
