/** Puts the pinned Eigen in native/vendor/eigen, from the first source that has it. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const VERSION = '3.4.0';
const ARCHIVE_URL = `https://gitlab.com/libeigen/eigen/-/archive/${VERSION}/eigen-${VERSION}.tar.gz`;
const ARCHIVE_SHA256 = '8586084f71f9bde545ee7fa6d00288b264a2b7ac3607b974e54d13e7162c1c72';
const DOWNLOAD_MILLISECONDS = 30_000;
const APT_MILLISECONDS = 180_000;
const DESTINATION = fileURLToPath(new URL('../native/vendor/eigen', import.meta.url));

/** @typedef {{ headers: string, licence: string }} Copy The folder that holds `Eigen/`, and its licence file. */

/** @param {string} headers */
function versionIn(headers) {
  const macros = join(headers, 'Eigen/src/Core/util/Macros.h');
  if (!fs.existsSync(macros)) return undefined;
  const text = fs.readFileSync(macros, 'utf8');
  return ['WORLD', 'MAJOR', 'MINOR'].map((part) => text.match(`#define EIGEN_${part}_VERSION (\\d+)`)?.[1]).join('.');
}

/** @param {string} prefix @returns {Copy} */
function under(prefix) {
  return { headers: join(prefix, 'include/eigen3'), licence: join(prefix, 'share/doc/libeigen3-dev/copyright') };
}

/** @returns {Copy} */
function installedCopy() {
  const named = process.env.EIGEN3_INCLUDE_DIR;
  const candidates = ['/usr', '/usr/local', '/opt/homebrew'].map(under);
  if (named) candidates.unshift({ headers: named, licence: join(named, 'COPYING.MPL2') });
  const found = candidates.find(({ headers }) => versionIn(headers) === VERSION);
  if (!found) throw new Error('none found');
  return found;
}

/** Private list and cache folders let apt run without root. @param {string} scratch @returns {Copy} */
function debianPackage(scratch) {
  for (const folder of ['lists/partial', 'cache/archives/partial']) {
    fs.mkdirSync(join(scratch, folder), { recursive: true });
  }
  const settings = [`Dir::State::Lists=${scratch}/lists`, `Dir::Cache=${scratch}/cache`, 'Debug::NoLocking=1'];
  /** @param {string} command @param {string[]} args */
  const run = (command, args) =>
    execFileSync(command, args, { cwd: scratch, stdio: 'pipe', timeout: APT_MILLISECONDS });
  const options = settings.flatMap((setting) => ['-o', setting]);
  run('apt-get', [...options, 'update']);
  run('apt-get', [...options, 'download', 'libeigen3-dev']);
  run('dpkg', ['-x', ...fs.readdirSync(scratch).filter((name) => name.endsWith('.deb')), 'unpacked']);
  return under(join(scratch, 'unpacked/usr'));
}

/** @param {string} scratch @returns {Promise<Copy>} */
async function upstreamArchive(scratch) {
  const response = await fetch(ARCHIVE_URL, { signal: AbortSignal.timeout(DOWNLOAD_MILLISECONDS) });
  if (!response.ok) throw new Error(`HTTP status ${response.status}`);
  const archive = new Uint8Array(await response.arrayBuffer());
  if (createHash('sha256').update(archive).digest('hex') !== ARCHIVE_SHA256) throw new Error('its hash is wrong');
  fs.writeFileSync(join(scratch, 'eigen.tar.gz'), archive);
  execFileSync('tar', ['-xzf', 'eigen.tar.gz'], { cwd: scratch });
  const headers = join(scratch, `eigen-${VERSION}`);
  return { headers, licence: join(headers, 'COPYING.MPL2') };
}

/** The rename comes last, so that an interrupted copy is never taken for a whole one. @param {Copy} copy */
function install({ headers, licence }) {
  if (versionIn(headers) !== VERSION) throw new Error(`it has version ${versionIn(headers)}`);
  const staging = `${DESTINATION}.partial`;
  for (const folder of [staging, DESTINATION]) fs.rmSync(folder, { recursive: true, force: true });
  fs.cpSync(join(headers, 'Eigen'), join(staging, 'Eigen'), { recursive: true });
  const notice = `Eigen ${VERSION} is under the Mozilla Public License 2.0: https://mozilla.org/MPL/2.0/\n\n`;
  fs.writeFileSync(join(staging, 'LICENSE'), notice + (fs.existsSync(licence) ? fs.readFileSync(licence, 'utf8') : ''));
  fs.renameSync(staging, DESTINATION);
}

export async function vendorEigen() {
  if (versionIn(DESTINATION) === VERSION) return;
  const sources = {
    'an installed copy': installedCopy,
    "Debian's libeigen3-dev": debianPackage,
    "upstream's archive": upstreamArchive,
  };
  const failures = [];
  for (const [name, obtain] of Object.entries(sources)) {
    const scratch = fs.mkdtempSync(join(tmpdir(), 'widemargin-eigen-'));
    try {
      install(await obtain(scratch));
      console.error(`Took Eigen ${VERSION} from ${name}.`);
      return;
    } catch (error) {
      failures.push(`  ${name}: ${error instanceof Error ? error.message : error}`);
    } finally {
      fs.rmSync(scratch, { recursive: true, force: true });
    }
  }
  throw new Error(`Cannot get Eigen ${VERSION}. Set EIGEN3_INCLUDE_DIR to a copy of it.\n${failures.join('\n')}`);
}
