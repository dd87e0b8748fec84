/** svm-train. */
import { basename } from 'node:path';
import { WidemarginError } from '../../core/errors.js';
import { isRegressor } from '../../io/libsvm/model/contents.js';
import { writeLibsvmModel } from '../../io/libsvm/model/write.js';
import { checkWritable } from '../files.js';
import { print, tell, withProgressBar } from '../terminal.js';
import { formatG } from './c-format.js';
import { heldOutPredictions, NOISE_FOLDS, noiseScale } from './cross-validation.js';
import { type Fitted, fitLibsvm } from './fit.js';
import { agreement, noiseModelLines, type Program } from './program.js';
import { highestIndex, type Rows, readRows } from './rows.js';
import { type LibsvmSettings, readSettings, TRAIN_FILES, TRAIN_HELP } from './settings.js';
import { summaryLines } from './summary.js';

export const TRAIN: Program = {
  name: 'train',
  description: 'fit a model and save it as svm-train does',
  files: TRAIN_FILES,
  help: TRAIN_HELP,
  run: train,
};

async function train(args: readonly string[], signal: AbortSignal): Promise<void> {
  const { settings, files } = readSettings(args);
  const [dataPath, modelPath = `${basename(dataPath)}.model`] = files;
  if (settings.folds === undefined) await checkWritable(modelPath, [dataPath]);
  const rows = await readRows(dataPath, signal, { dense: settings.kernel === 'precomputed' });
  settings.gamma ||= 1 / Math.max(highestIndex(rows), 1);
  for (const label of settings.type === 'c_svc' ? settings.weights.keys() : []) {
    if (!rows.y.includes(label)) tell(`WARNING: class label ${label} specified in weight is not found`);
  }

  const trainer = new Trainer(settings, rows, signal);
  if (settings.folds === undefined) await trainer.saveModel(modelPath);
  else await trainer.crossValidate(settings.folds);
}

class Trainer {
  /** Held back until the progress bar has gone. */
  private readonly lines: string[][] = [];
  private readonly warnings = new Set<string>();

  constructor(
    private readonly settings: LibsvmSettings,
    private readonly rows: Rows,
    private readonly signal: AbortSignal,
  ) {}

  async saveModel(path: string): Promise<void> {
    const { settings, rows, signal } = this;
    const wantsNoise = settings.probability && isRegressor(settings.type);
    const noise = wantsNoise ? noiseScale(await this.heldOut(NOISE_FOLDS), rows.y) : undefined;
    if (noise !== undefined && !settings.quiet) this.lines.push(noiseModelLines(` ${formatG(noise)}`));
    const fitted = await withProgressBar('Training', (onProgress) => fitLibsvm(settings, rows, { signal, onProgress }));
    await this.note(fitted, rows);
    const model = noise === undefined ? fitted.model : { ...fitted.model, probA: [noise] };
    await writeLibsvmModel(path, () => model, signal);
    await this.finish([]);
  }

  async crossValidate(folds: number): Promise<void> {
    const { y } = this.rows;
    if (folds > y.length) this.warnings.add(`There are only ${y.length} rows, so each is a fold of its own.`);
    const { percent, meanSquaredError, squaredCorrelation } = agreement(await this.heldOut(folds), y);
    await this.finish(
      isRegressor(this.settings.type)
        ? [
            `Cross Validation Mean squared error = ${formatG(meanSquaredError)}`,
            `Cross Validation Squared correlation coefficient = ${formatG(squaredCorrelation)}`,
          ]
        : [`Cross Validation Accuracy = ${formatG(percent)}%`],
    );
  }

  private heldOut(folds: number): Promise<Float64Array> {
    const { settings, rows, signal } = this;
    if (rows.y.length < 2) throw new WidemarginError('INVALID_MATRIX', 'Cross-validation needs at least two rows.');
    return withProgressBar('Cross-validating', (onProgress) =>
      heldOutPredictions(settings, rows, folds, { signal, onProgress }, (fitted, training) =>
        this.note(fitted, training),
      ),
    );
  }

  private async note(fitted: Fitted, training: Rows): Promise<void> {
    for (const warning of fitted.warnings) this.warnings.add(warning);
    if (!this.settings.quiet) this.lines.push(await summaryLines(this.settings, fitted, training, this.signal));
  }

  private async finish(results: string[]): Promise<void> {
    for (const warning of this.warnings) tell(`WARNING: ${warning}`);
    const lines = [...this.lines.flat(), ...results];
    if (lines.length > 0) await print(lines);
  }
}
