/** `widemargin libsvm`: stands in for LIBSVM's three programs. */
import type { Command } from 'commander';
import { PREDICT } from './predict.js';
import { SCALE } from './scale.js';
import { TRAIN } from './train.js';

export function addLibsvmCommand(program: Command, signal: AbortSignal): void {
  const libsvm = program.command('libsvm').description("LIBSVM's three programs, with their own flags and files");
  for (const { name, description, files, help, run } of [TRAIN, PREDICT, SCALE]) {
    libsvm
      .command(name)
      .description(description)
      .usage(`[options] ${files}`)
      // To svm-train, -h is shrinking.
      .helpOption('--help', 'display help for command')
      .addHelpText('after', help)
      .allowUnknownOption()
      .allowExcessArguments()
      .action((_, command: Command) => run(command.args, signal));
  }
}
