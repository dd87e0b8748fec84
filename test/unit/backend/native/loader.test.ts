/** Which binary loads, and what happens when none does. */
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { backendInfo } from '../../../../src/index.js';
import { ROOT, runModule } from './process.js';

const FIT_TWICE = `
  import { backendInfo, SVC } from 'widemargin';
  const train = (options) => new SVC(options).fit([[0], [1]], ['a', 'b']);
  await train();
  const model = await train();
  const refusal = await train({ backend: 'native' }).catch((error) => error.code);
  console.log(JSON.stringify({ ...backendInfo(), ran: model.report.backend, answer: model.predict([[2]]), refusal }));`;

const scratch = mkdtempSync(join(tmpdir(), 'widemargin-loader-'));
afterAll(() => rmSync(scratch, { recursive: true }));

function packageWithoutBinaries(name) {
  const folder = join(scratch, name);
  mkdirSync(join(folder, 'build/Release'), { recursive: true });
  for (const part of ['dist', 'package.json']) cpSync(join(ROOT, part), join(folder, part), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

function expectFallback({ stdout, stderr }, reason) {
  const found = JSON.parse(stdout);
  expect(found).toMatchObject({
    backend: 'js',
    simd: 'none',
    ran: 'js',
    answer: ['b'],
    refusal: 'BACKEND_UNAVAILABLE',
  });
  expect(found.reason).toContain(reason);
  expect(stderr.match(/WIDEMARGIN_FALLBACK/g)).toHaveLength(1);
  expect(stderr).toContain(reason);
}

it('loads the binary silently', () => {
  const { stdout, stderr } = runModule(FIT_TWICE);
  expect(JSON.parse(stdout)).toMatchObject({ backend: 'native', ran: 'native', path: backendInfo().path });
  expect(stderr).toBe('');
});

it.each(['none', 'sse9'])('falls back with one warning when WIDEMARGIN_SIMD is %s', (level) => {
  expectFallback(runModule(FIT_TWICE, { WIDEMARGIN_SIMD: level }), `WIDEMARGIN_SIMD is set to ${level}`);
});

it('falls back when nothing has been built', () => {
  expectFallback(runModule(FIT_TWICE, {}, packageWithoutBinaries('unbuilt')), 'none is prebuilt');
});

it('falls back when the binary is damaged', () => {
  const folder = packageWithoutBinaries('damaged');
  const probe = 'build/Release/widemargin-cpu.node';
  cpSync(join(ROOT, probe), join(folder, probe));
  const name = basename(backendInfo().path);
  writeFileSync(join(folder, 'build/Release', name), 'not a library');
  expectFallback(runModule(FIT_TWICE, {}, folder), name);
});
