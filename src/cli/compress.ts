import type { Command, OptionValues } from 'commander';
import { throwIfAborted } from '../core/errors.js';
import { type CompressOptions, compress, configure, loadModel } from '../index.js';
import { inFlagTerms } from './failure.js';
import { checkWritable } from './files.js';
import { addFlags, BACKEND_FLAGS, BUDGET_FLAGS, COMPRESS_FLAGS, optionsFrom } from './flags.js';
import { count, print, rounded, tell, withProgressBar } from './terminal.js';

const EXAMPLES = `
Examples:
  widemargin compress model.wm -o small.wm --max-vectors 200
  widemargin compress model.wm -o small.wm --max-vectors 1000 --path > path.tsv`;

export function addCompressCommand(program: Command, signal: AbortSignal): void {
  const command = program
    .command('compress')
    .description('save a model with fewer support vectors that answers nearly the same')
    .argument('<model>', 'a model file')
    .requiredOption('-o, --output <file>', 'where to save the smaller model')
    .option('--path', 'print the size and the change of each smaller model, separated by a tab')
    .addHelpText('after', EXAMPLES)
    .action((modelPath: string, flags: OptionValues) => compressFile(modelPath, flags, signal));
  addFlags(command, COMPRESS_FLAGS, BACKEND_FLAGS, BUDGET_FLAGS);
  command.options.find(({ long }) => long === '--max-vectors')?.makeOptionMandatory();
}

async function compressFile(modelPath: string, flags: OptionValues, signal: AbortSignal): Promise<void> {
  configure(optionsFrom(flags, BUDGET_FLAGS));
  const options: CompressOptions = { ...optionsFrom(flags, BACKEND_FLAGS), maxVectors: flags.maxVectors, signal };
  await checkWritable(flags.output, [modelPath], '--output');
  const original = await loadModel(modelPath);
  const model = await withProgressBar('Compressing', (onProgress) => compress(original, { ...options, onProgress }));
  throwIfAborted(signal);
  await model.save(flags.output);

  const { warnings, compression } = model.report;
  for (const warning of warnings) tell(`warning: ${inFlagTerms(warning)}`);
  if (compression) {
    const { rmsChange, maxChange, changedShare } = compression;
    const classes = changedShare === undefined ? '' : `, and ${(100 * changedShare).toFixed(2)}% changed class`;
    tell(`At the original's vectors, values moved by ${rounded(rmsChange)} (at most ${rounded(maxChange)})${classes}.`);
  }
  tell(`Saved ${model.vectorCount} of ${count(original.vectorCount, 'support vector')} to ${flags.output}.`);
  if (flags.path) await print((model.path ?? []).map(({ vectors, error }) => `${vectors}\t${error}`));
}
