import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));

/** Source text for `noise(rows)`: data with random labels, which takes minutes to fit at large sizes. */
export const NOISE = `
  const noise = (rows) => [
    { rows, columns: 10, data: Float64Array.from({ length: rows * 10 }, Math.random) },
    Float64Array.from({ length: rows }, () => Math.round(Math.random())),
  ];`;

/** Runs a module in a new process, which can import the built package by name. */
export function runModule(source, env = {}, cwd = ROOT) {
  const options = { cwd, env: { ...process.env, ...env }, encoding: 'utf8', timeout: 60_000, input: source };
  return spawnSync(process.execPath, ['--input-type=module'], options);
}

export { ROOT };
