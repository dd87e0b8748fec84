/** Turns whatever a command threw into one message and an exit code. */
import { CommanderError } from 'commander';
import { type ErrorCode, messageOf, WidemarginError, withoutPasswords } from '../core/errors.js';
import { inDataFlagTerms } from './data.js';
import { ALL_FLAGS, spelling } from './flags.js';
import { tell } from './terminal.js';

const EXIT = { success: 0, failure: 1, usage: 2, interrupted: 130 };

/** Their messages quote paths and file contents, which must not be taken for option names. */
const ABOUT_FILES: ErrorCode[] = [
  'FILE_ERROR',
  'INVALID_DATA_FILE',
  'INVALID_MODEL_FILE',
  'UNSUPPORTED_MODEL_VERSION',
  'OUTSIDE_DATA_ROOT',
];

export function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help or version that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.usage;
  const code = error instanceof WidemarginError ? error.code : 'INTERNAL';
  if (code === 'ABORT_ERR') {
    tell('Interrupted.');
    return EXIT.interrupted;
  }
  const message = inDataFlagTerms(withoutPasswords(messageOf(error)));
  tell(`error: ${ABOUT_FILES.includes(code) ? message : inFlagTerms(message)}`);
  return code === 'INVALID_OPTION' ? EXIT.usage : EXIT.failure;
}

/** Rewords a message of the library, so that "Option maxIterations" or "scale: 'standard'" reads as it is typed here. */
export function inFlagTerms(message: string): string {
  let text = message
    .replace(/^Option redis\b/, '--redis')
    .replace(/\bpass them as strings\b/, 'name the target of a table in --categorical')
    .replace(/\bsuch as (SV[CR])\b/, (_, name: string) => `such as --model ${name.toLowerCase()}`);
  for (const flag of ALL_FLAGS) {
    const name = flag.within ? `(?:${flag.within}\\.)?${flag.name}` : flag.name;
    const typed = spelling(flag);
    text = text
      .replace(new RegExp(`^(\\w+) has no option "${name}".*`), `${typed} does not apply to $1. See --model.`)
      .replace(new RegExp(`\\b[Oo]ption ${name}\\b`, 'g'), typed)
      .replace(new RegExp(`^Option space\\.${name}\\.(\\w+)`), `The $1 of ${typed}`)
      .replace(new RegExp(`\\b${name}: (true|false)\\b`, 'g'), `${typed} $1`)
      .replace(new RegExp(`\\b${name}: '([\\w-]+)'`, 'g'), `${typed} $1`);
    const isNoEnglishWord = /[a-z][A-Z]/.test(flag.name);
    if (isNoEnglishWord) text = text.replace(new RegExp(`\\b${name}\\b`, 'g'), typed);
  }
  return text;
}
