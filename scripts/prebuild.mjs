/**
 * Makes the binaries that the npm package ships, in prebuilds/. With no arguments it makes every level of this
 * machine's architecture, and on Linux x64 with glibc also arm64. Arguments name levels.
 */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { LEVELS, localNodeFolder, main, root, runTool } from './project.mjs';
import { vendorEigen } from './vendor-eigen.mjs';

const isMusl = process.platform === 'linux' && fs.readFileSync('/proc/self/maps', 'utf8').includes('ld-musl');
const platform = isMusl ? 'linuxmusl' : process.platform;
/** prebuildify empties the build folder, so it works on a copy of the sources. */
const staging = join(root, '.cache/prebuild');

const LIBGOMP_NOTICE = `libgomp.so.1 is the GNU Offloading and Multi Processing Runtime Library, unmodified.
Copyright (C) Free Software Foundation, Inc. It is under the GNU General Public License, version 3 or later, with the
GCC Runtime Library Exception, version 3.1. So is the C++ standard library that the addons contain.
Licence: https://www.gnu.org/licenses/gpl-3.0.html and https://www.gnu.org/licenses/gcc-exception-3.1.html
Source: https://gcc.gnu.org/releases.html, in the version below.
`;

/** @param {string} arch */
function toolchain(arch) {
  if (arch === process.arch || process.platform !== 'linux') return { CXX: process.env.CXX ?? 'c++' };
  const prefix = arch === 'arm64' ? 'aarch64-linux-gnu' : 'x86_64-linux-gnu';
  return { CXX: `${prefix}-g++`, CC: `${prefix}-gcc`, PREBUILD_STRIP_BIN: `${prefix}-strip` };
}

/** @param {string} arch @param {string} level @param {string} destination */
function prebuild(arch, level, destination) {
  console.error(`Building ${platform}-${arch} ${level}`);
  const name = `widemargin-${level}`;
  const nodeFolder = localNodeFolder();
  const env = {
    ...process.env,
    ...(process.platform === 'linux' && toolchain(arch)),
    ...(nodeFolder && { npm_config_nodedir: nodeFolder }),
    GYP_DEFINES: `level=${level} portable=1`,
    JOBS: String(availableParallelism()),
  };
  const flags = ['--napi', '--strip', '--arch', arch, '--name', name, '--target', process.versions.node];
  runTool(createRequire(import.meta.url).resolve('prebuildify/bin.js'), flags, { cwd: staging, env });
  const file = `${name}.node`;
  fs.copyFileSync(join(staging, 'prebuilds', `${process.platform}-${arch}`, file), join(destination, file));
}

/** Slim images have no OpenMP runtime, and GCC's static one cannot go into a shared object. @param {string} arch @param {string} destination */
function bundleLibgomp(arch, destination) {
  /** @param {string} flag */
  const ask = (flag) => execFileSync(toolchain(arch).CXX, [flag], { encoding: 'utf8' }).split('\n')[0];
  fs.copyFileSync(ask('-print-file-name=libgomp.so.1'), join(destination, 'libgomp.so.1'));
  const texts = ['/usr/share/common-licenses/GPL-3', `/usr/share/doc/gcc-${ask('-dumpversion')}-base/copyright`];
  const licences = texts.filter((path) => fs.existsSync(path)).map((path) => fs.readFileSync(path, 'utf8'));
  fs.writeFileSync(join(destination, 'NOTICE'), [LIBGOMP_NOTICE + ask('--version'), ...licences].join('\n\n'));
}

function wantedLevels() {
  const named = process.argv.slice(2);
  const all = Object.values(LEVELS).flat();
  const unknown = named.find((level) => !all.includes(level));
  if (unknown) throw new Error(`There is no level ${unknown}. The levels are ${all.join(', ')}.`);
  if (named.length > 0) return named;
  return platform === 'linux' && process.arch === 'x64' ? all : LEVELS[process.arch];
}

await main(async () => {
  const wanted = wantedLevels();
  await vendorEigen();
  fs.rmSync(staging, { recursive: true, force: true });
  for (const part of ['native', 'binding.gyp']) fs.cpSync(join(root, part), join(staging, part), { recursive: true });
  for (const [arch, levels] of Object.entries(LEVELS)) {
    const chosen = levels.filter((level) => wanted.includes(level));
    if (chosen.length === 0) continue;
    const destination = join(root, 'prebuilds', `${platform}-${arch}`);
    // A binary left from older sources would not match the JavaScript.
    fs.rmSync(destination, { recursive: true, force: true });
    fs.mkdirSync(destination, { recursive: true });
    for (const level of ['cpu', ...chosen]) prebuild(arch, level, destination);
    if (process.platform === 'linux') bundleLibgomp(arch, destination);
  }
});
