/**
 * Builds build/Release/widemargin-<level>.node, for this CPU's best level or the one that WIDEMARGIN_SIMD names.
 * It uses cmake-js, or node-gyp where that or CMake is missing. Neither downloads Node.js headers.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { LEVELS, localNodeFolder, main, root, runTool } from './project.mjs';
import { vendorEigen } from './vendor-eigen.mjs';

const jobs = String(availableParallelism());

/** @typedef {(level: string) => void} Builder The level `cpu` is the probe that tells which others this CPU can run. */

/** @returns {Builder | undefined} */
function cmakeBuilder() {
  if (spawnSync('cmake', ['--version']).status !== 0) return undefined;
  let cmakeJs = '';
  try {
    cmakeJs = createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js');
  } catch {
    return undefined;
  }
  return (level) => {
    runTool(cmakeJs, ['configure', '--log-level', 'error', `--CDWIDEMARGIN_LEVEL=${level}`]);
    runTool(cmakeJs, ['build', '--log-level', 'error', '--parallel', jobs]);
  };
}

/** @returns {Builder} */
function gypBuilder() {
  const [nodeGyp, nodeFolder] = [process.env.npm_config_node_gyp, localNodeFolder()];
  if (!nodeGyp || !nodeFolder) {
    throw new Error('Install CMake and cmake-js; or run this through npm, with a Node.js that came with its headers.');
  }
  return (level) => {
    runTool(nodeGyp, ['configure', `--nodedir=${nodeFolder}`, '--', `-Dlevel=${level}`]);
    runTool(nodeGyp, ['build', `--nodedir=${nodeFolder}`, '--jobs', jobs]);
  };
}

/** @param {string} level */
function binary(level) {
  return join(root, `build/Release/widemargin-${level}.node`);
}

function chooseLevel() {
  const forced = process.env.WIDEMARGIN_SIMD;
  if (forced && forced !== 'none') {
    if (!LEVELS[process.arch].includes(forced)) throw new Error(`WIDEMARGIN_SIMD cannot be ${forced} here.`);
    return forced;
  }
  // In another process, because Windows cannot replace a binary that is loaded.
  const script = `require(${JSON.stringify(binary('cpu'))}).levels[0]`;
  return execFileSync(process.execPath, ['-p', script], { encoding: 'utf8' }).trim();
}

await main(async () => {
  if (!(process.arch in LEVELS)) throw new Error(`The native core does not support ${process.arch}.`);
  const build = cmakeBuilder() ?? gypBuilder();
  if (!existsSync(binary('cpu'))) build('cpu');
  await vendorEigen();
  const level = chooseLevel();
  if (!existsSync(binary(level)))
    console.error(`Compiling the native core for ${level}. This takes a few minutes, once.`);
  build(level);
}, 'The native build needs a C++17 compiler with OpenMP.');
