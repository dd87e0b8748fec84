/** What the build scripts share. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {Readonly<Record<string, string[]>>} */
export const LEVELS = { x64: ['baseline', 'avx2', 'avx512'], arm64: ['neon'] };

/** The folder whose `include/node` has this Node.js's headers, which saves node-gyp from downloading them. */
export function localNodeFolder() {
  const folder = dirname(dirname(process.execPath));
  return existsSync(join(folder, 'include/node/node_api.h')) ? folder : undefined;
}

/**
 * Runs a Node.js tool, and shows its output only when it fails, or warns about our own code.
 * @param {string} script @param {string[]} args @param {{ cwd?: string, env?: NodeJS.ProcessEnv }} [options]
 */
export function runTool(script, args, options) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: Infinity,
    ...options,
  });
  if (status !== 0 || /^(?!.*vendor).*warning:/m.test(stdout + stderr)) process.stderr.write(stdout + stderr);
  if (status !== 0) throw new Error(`${script} failed.`);
}

/** Reports a failure without a stack trace. @param {() => unknown} action @param {string} [advice] */
export async function main(action, advice = '') {
  try {
    await action();
  } catch (error) {
    console.error(`${error instanceof Error ? error.message : error} ${advice}`.trim());
    process.exitCode = 1;
  }
}
