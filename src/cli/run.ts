import { Command } from 'commander';
import { withoutControls, withoutPasswords } from '../core/errors.js';
import { packageVersion } from '../core/version.js';
import { addCompressCommand } from './compress.js';
import { addCvCommand } from './cv.js';
import { reportFailure } from './failure.js';
import { addInfoCommand } from './info.js';
import { addLibsvmCommand } from './libsvm/command.js';
import { addPredictCommand } from './predict.js';
import { addTrainCommand } from './train.js';
import { addTuneCommand } from './tune.js';
import { addWorkerCommand } from './worker.js';

const COMMANDS = [
  addTrainCommand,
  addPredictCommand,
  addCvCommand,
  addTuneCommand,
  addCompressCommand,
  addInfoCommand,
  addWorkerCommand,
  addLibsvmCommand,
];

const HELP_FOOTER = `
Examples:
  widemargin train train.svm -o model.wm --scale standard --C 10
  widemargin predict model.wm test.svm > predictions.txt
  widemargin tune train.svm -o model.wm --scale standard --report search.html
  widemargin info model.wm

Exit codes: 0 success, 1 failure, 2 wrong usage, 130 interrupted.`;

/** Runs a command line, and gives its exit code. Whatever goes wrong is reported, and not thrown. */
export async function run(args: readonly string[], signal: AbortSignal): Promise<number> {
  const program = new Command('widemargin')
    .description('Train support vector machines on CSV, TSV, ARFF or LIBSVM files, and predict with them.')
    .version(packageVersion())
    .addHelpText('after', HELP_FOOTER)
    .showHelpAfterError('Add --help for usage.')
    .configureOutput({ outputError: (text, write) => write(withoutControls(withoutPasswords(text))) })
    .exitOverride();
  for (const addCommand of COMMANDS) addCommand(program, signal);

  return program.parseAsync(args, { from: 'user' }).then(() => 0, reportFailure);
}
