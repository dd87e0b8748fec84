/** A user's project in a temporary folder. */
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** The settings of the npm that runs these checks would steer the one under test. Its registry's are kept. */
const environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(?!config_)|npm_config_local_prefix|WIDEMARGIN_)/.test(name)),
);

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-install-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** Demands success, and returns what was printed. */
export function run(cwd, [command, ...args], env = {}) {
  const options = { cwd, env: { ...environment, ...env }, encoding: 'utf8', maxBuffer: Infinity };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  expect(status, `${command} ${args.join(' ')}\n${error ?? ''}${stdout}${stderr}`).toBe(0);
  return { stdout, stderr };
}

export function findProgram(program) {
  const found = process.env.PATH.split(delimiter)
    .map((directory) => join(directory, program))
    .find(existsSync);
  return found ?? expect.fail(`${program} is not on the PATH`);
}

/** An environment whose PATH holds only these programs. */
export function onlyPrograms(folder, programs) {
  const bin = mkdtempSync(join(folder, 'bin-'));
  for (const program of programs) symlinkSync(findProgram(program), join(bin, program));
  return { PATH: bin };
}

const TRAIN = `
  const X = Array.from({ length: 3000 }, (_, i) => [Math.sin(i), Math.cos(3 * i)]);
  const y = X.map(([a, b]) => (a * b > 0 ? 'same' : 'opposite'));
  new SVC().fit(X, y).then((model) => {
    const answers = model.predict([[0.5, 0.5], [0.5, -0.5]]);
    console.log(JSON.stringify({ ...backendInfo(), ran: model.report.backend, answers }));
  });`;

export function createProject(folder) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "name": "app", "private": true }');
  writeFileSync(join(folder, 'train.mjs'), `import { backendInfo, SVC } from 'widemargin';${TRAIN}`);
  writeFileSync(join(folder, 'train.cjs'), `const { backendInfo, SVC } = require('widemargin');${TRAIN}`);
  return folder;
}

export function expectNative({ stdout, stderr }, folderOfBinary) {
  const found = JSON.parse(stdout);
  expect(found).toMatchObject({ ran: 'native', answers: ['same', 'opposite'] });
  expect(found.path).toContain(join('node_modules/widemargin', folderOfBinary));
  expect(stderr).toBe('');
}

export function expectFallback({ stdout, stderr }, reason) {
  expect(JSON.parse(stdout)).toMatchObject({ ran: 'js', answers: ['same', 'opposite'] });
  expect(stderr).toContain(reason);
  expect(stderr).toContain('npm run build:native');
}
