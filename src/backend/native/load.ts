/** Finds the best binary that this CPU can run. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../../data/errors.js';
import type { SimdLevel } from '../backend.js';
import type { Addon } from './addon.js';

export type LoadResult =
  | { readonly addon: Addon; readonly simd: SimdLevel; readonly path: string }
  | { readonly addon?: undefined; readonly reason: string };

let result: LoadResult | undefined;

export function loadAddon(): LoadResult {
  result ??= tryLevels();
  return result;
}

function binaryPath(name: string): string {
  return fileURLToPath(new URL(`../../../build/Release/widemargin-${name}.node`, import.meta.url));
}

function requireBinary<T>(path: string): T {
  if (!existsSync(path)) throw new Error(`${path} does not exist`);
  return createRequire(import.meta.url)(path);
}

/** Best first. Merely loading a binary above the CPU's level can kill the process, so a baseline probe is asked. */
function allowedLevels(): SimdLevel[] {
  const forced = process.env.WIDEMARGIN_SIMD;
  if (forced === 'none') throw new Error('WIDEMARGIN_SIMD is set to none');
  const { levels } = requireBinary<{ levels: SimdLevel[] }>(binaryPath('cpu'));
  if (!forced) return levels;
  const position = levels.indexOf(forced as SimdLevel);
  if (position < 0) throw new Error(`WIDEMARGIN_SIMD is set to ${forced}, but this CPU runs only ${levels.join(', ')}`);
  return levels.slice(position);
}

function tryLevels(): LoadResult {
  const failures: string[] = [];
  const attempt = <T>(action: () => T): T | undefined => {
    try {
      return action();
    } catch (error) {
      failures.push(messageOf(error).split('\n')[0]);
      return undefined;
    }
  };
  for (const simd of attempt(allowedLevels) ?? []) {
    const path = binaryPath(simd);
    const addon = attempt(() => requireBinary<Addon>(path));
    if (addon) return { addon, simd, path };
  }
  return { reason: failures.join('; ') };
}
