import { execFileSync } from 'node:child_process';
import { chmodSync, lstatSync, mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SVC } from '../../../src/index.js';
import { expectRejects } from '../../support/expect.js';
import { scratchFolder } from './scratch.js';

const { folder, write } = scratchFolder();
const model = new SVC().fitSync([[0], [1]], [0, 1]);
const bytes = Buffer.from(model.serialize());

describe.skipIf(process.platform === 'win32')('saving a model', () => {
  test('to a pipe sends the bytes, and leaves the pipe', async () => {
    const pipe = join(folder, 'pipe');
    execFileSync('mkfifo', [pipe]);
    const [received] = await Promise.all([readFile(pipe), model.save(pipe)]);
    expect([lstatSync(pipe).isFIFO(), received]).toEqual([true, bytes]);
  });

  test.each(['old.wm', 'absent.wm'])('to a link writes %s, and leaves the link', async (name) => {
    write('old', 'old.wm');
    mkdirSync(join(folder, 'links'), { recursive: true });
    const link = join(folder, 'links', name);
    symlinkSync(`../${name}`, link);
    await model.save(link);
    expect([lstatSync(link).isSymbolicLink(), readFileSync(join(folder, name))]).toEqual([true, bytes]);
  });

  test('to a loop of links fails', async () => {
    symlinkSync('loop', join(folder, 'loop'));
    await expectRejects(model.save(join(folder, 'loop')), 'FILE_ERROR', 'ELOOP');
  });

  test('keeps a private file private', async () => {
    const path = write('old');
    chmodSync(path, 0o600);
    await model.save(path);
    expect([statSync(path).mode & 0o777, readFileSync(path)]).toEqual([0o600, bytes]);
  });
});
