/** Finds the best binary that this CPU can run: one built here, or else a prebuilt one. */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../../core/errors.js';
import type { SimdLevel } from '../backend.js';
import type { Addon } from './addon.js';

interface Loaded {
  readonly addon: Addon;
  readonly simd: SimdLevel;
  readonly path: string;
}

export type LoadResult = Loaded | { readonly addon?: undefined; readonly reason: string };

let result: LoadResult | undefined;

export function loadAddon(): LoadResult {
  result ??= search();
  return result;
}

function search(): LoadResult {
  if (process.env.WIDEMARGIN_SIMD === 'none') return { reason: 'WIDEMARGIN_SIMD is set to none' };
  const failures = new Set<string>();
  const attempt = <T>(action: () => T): T | undefined => {
    try {
      return action();
    } catch (error) {
      failures.add(messageOf(error).split('\n')[0]);
      return undefined;
    }
  };
  for (const folder of attempt(folders) ?? []) {
    for (const simd of attempt(() => allowedLevels(folder)) ?? []) {
      const path = binaryPath(folder, simd);
      const addon = attempt(() => requireBinary<Addon>(path));
      if (addon) return { addon, simd, path };
    }
  }
  return { reason: [...failures].join('; ') };
}

function folders(): string[] {
  const root = fileURLToPath(new URL('../../..', import.meta.url));
  const platform = `${isMusl() ? 'linuxmusl' : process.platform}-${process.arch}`;
  const found = [join(root, 'build/Release'), join(root, 'prebuilds', platform)].filter((folder) =>
    existsSync(binaryPath(folder, 'cpu')),
  );
  if (found.length === 0) throw new Error(`none is prebuilt for ${platform}, and none has been built in ${root}`);
  return found;
}

function isMusl(): boolean {
  if (process.platform !== 'linux') return false;
  const maps = '/proc/self/maps';
  return existsSync(maps) ? readFileSync(maps, 'latin1').includes('ld-musl') : existsSync('/etc/alpine-release');
}

function binaryPath(folder: string, name: string): string {
  return join(folder, `widemargin-${name}.node`);
}

function requireBinary<T>(path: string): T {
  if (!existsSync(path)) throw new Error(`${path} does not exist`);
  return createRequire(import.meta.url)(path);
}

/** Best first. Merely loading a binary above the CPU's level can kill the process, so a baseline probe is asked. */
function allowedLevels(folder: string): SimdLevel[] {
  const { levels } = requireBinary<{ levels: SimdLevel[] }>(binaryPath(folder, 'cpu'));
  const forced = process.env.WIDEMARGIN_SIMD;
  if (!forced) return levels;
  const position = levels.indexOf(forced as SimdLevel);
  if (position < 0) throw new Error(`WIDEMARGIN_SIMD is set to ${forced}, but this CPU runs only ${levels.join(', ')}`);
  return levels.slice(position);
}
