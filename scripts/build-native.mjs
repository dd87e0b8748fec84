/**
 * Builds build/Release/widemargin-<level>.node, for this CPU's best level or the one that WIDEMARGIN_SIMD names.
 * It uses CMake, or node-gyp where there is no CMake. Neither downloads Node.js headers.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { vendorEigen } from './vendor-eigen.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);
const jobs = String(availableParallelism());
const probePath = join(root, 'build/Release/widemargin-cpu.node');

/** The tools' output is shown only when they fail or warn. @param {string} script @param {string[]} args */
function run(script, args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  if (status !== 0 || /warning:/.test(stdout + stderr)) process.stderr.write(stdout + stderr);
  if (status !== 0) throw new Error('The native build failed. It needs a C++17 compiler with OpenMP.');
}

/** @param {string} [level] Absent to build the CPU probe alone. */
function buildWithCMake(level) {
  const cmakeJs = require.resolve('cmake-js/bin/cmake-js');
  run(cmakeJs, ['configure', '--log-level', 'error', `--CDWIDEMARGIN_LEVEL=${level ?? 'none'}`]);
  run(cmakeJs, ['build', '--log-level', 'error', '--parallel', jobs]);
}

/** @param {string} [level] */
function buildWithGyp(level) {
  const nodeGyp = process.env.npm_config_node_gyp;
  const nodeFolder = dirname(dirname(process.execPath));
  if (!nodeGyp || !existsSync(join(nodeFolder, 'include/node/node_api.h'))) {
    throw new Error('Install CMake; or run this through npm, with a Node.js that came with its headers.');
  }
  run(nodeGyp, ['configure', `--nodedir=${nodeFolder}`, '--', `-Dlevel=${level ?? 'baseline'}`]);
  run(nodeGyp, ['build', `--nodedir=${nodeFolder}`, '--jobs', jobs, ...(level ? [] : ['widemargin-cpu'])]);
}

/** In another process, because Windows cannot replace a binary that is loaded. */
function hostLevel() {
  const script = `require(${JSON.stringify(probePath)}).levels[0]`;
  return execFileSync(process.execPath, ['-p', script], { encoding: 'utf8' }).trim();
}

try {
  const build = spawnSync('cmake', ['--version']).status === 0 ? buildWithCMake : buildWithGyp;
  await vendorEigen();
  if (!existsSync(probePath)) build();
  const forced = process.env.WIDEMARGIN_SIMD;
  const level = forced && forced !== 'none' ? forced : hostLevel();
  if (!['baseline', 'avx2', 'avx512', 'neon'].includes(level)) throw new Error(`WIDEMARGIN_SIMD cannot be ${level}.`);
  if (!existsSync(join(root, `build/Release/widemargin-${level}.node`))) {
    console.error(`Compiling the native core for ${level}. This takes a minute or two, once.`);
  }
  build(level);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
