import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { loadLearner, OnlineSVC, SVC, saveLibsvmModel, writeDataset } from '../../../src/index.js';
import { writeAtomically } from '../../../src/io/atomic-write.js';
import { scratchFolder } from './scratch.js';

const { folder } = scratchFolder();
const model = new SVC().fitSync([[0], [1]], [0, 1]);

function subfolder(name: string) {
  mkdirSync(join(folder, name));
  return join(folder, name);
}

/** A save that stays in the middle of its writing until `finish` is called. */
function heldSave(path: string) {
  let [begin, finish] = [() => {}, () => {}];
  const begun = new Promise<void>((resolve) => (begin = resolve));
  const finished = new Promise<void>((resolve) => (finish = resolve));
  const done = writeAtomically(path, async function* () {
    begin();
    await finished;
    yield Buffer.from('held');
  });
  return { begun, finish, done };
}

describe.skipIf(process.platform === 'win32')('overlapping saves', () => {
  const home = subfolder('order');
  const path = join(home, 'file');
  symlinkSync('file', join(home, 'link'));
  symlinkSync(subfolder('order/inner'), join(folder, 'shortcut'));

  test.each([
    ['a relative path', relative('.', path)],
    ['a URL', pathToFileURL(path)],
    ['a link', join(home, 'link')],
    ['the parent of a linked folder', `${folder}/shortcut/../file`],
  ])('land in call order through %s, and hold up no other file', async (_name, spelling) => {
    const first = heldSave(path);
    const second = writeDataset(spelling, [[2]], [1]);
    await first.begun;
    await model.save(join(home, 'other'));
    first.finish();
    await Promise.all([first.done, second]);
    expect(readFileSync(path, 'utf8')).toBe('1 1:2\n');
  });

  test('keep their place while they prepare', async () => {
    await Promise.all([writeDataset(path, [[2]], [1]), saveLibsvmModel(path, model), model.save(path)]);
    expect(readFileSync(path)).toEqual(Buffer.from(model.serialize()));
  });

  test('do not bring back the rows that a learner has forgotten', async () => {
    const learner = new OnlineSVC({ threads: 1 });
    const X = Array.from({ length: 40 }, (_, row) => Array.from({ length: 10_000 }, (_, k) => Math.sin(row * k)));
    const ids = await learner.start(
      X,
      X.map((_, row) => row % 2),
    );
    const first = learner.save(path);
    for (const id of ids.slice(2)) learner.remove(id);
    await Promise.all([first, learner.save(path)]);
    expect((await loadLearner(path)).size).toBe(2);
  });

  test('go on in order after one that fails or is aborted while it waits', async () => {
    const first = heldSave(path);
    const stop = new AbortController();
    const aborted = writeDataset(path, [[3]], [1], { signal: stop.signal });
    const rest = Promise.allSettled([writeDataset(path, [[Number.NaN]], [1]), writeDataset(path, [[4]], [1])]);
    await first.begun;
    stop.abort();
    await expect(aborted).rejects.toMatchObject({ code: 'ABORT_ERR' });
    first.finish();
    expect(await rest).toMatchObject([{ reason: { code: 'INVALID_MATRIX' } }, { status: 'fulfilled' }]);
    expect(readFileSync(path, 'utf8')).toBe('1 1:4\n');
  });
});

describe('temporary files', () => {
  test('of a running process stay, and go once it has been killed', async () => {
    const home = subfolder('killed');
    const script = `
      const { writeAtomically } = await import('${new URL('../../../dist/io/atomic-write.js', import.meta.url)}');
      await writeAtomically(process.argv[1], async function* () {
        console.log('writing');
        await new Promise((resolve) => setTimeout(resolve, 60_000));
      });`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', script, join(home, 'theirs')]);
    try {
      await once(child.stdout, 'data');
      await model.save(join(home, 'ours'));
      expect(readdirSync(home)).toHaveLength(2);
    } finally {
      child.kill('SIGKILL');
    }
    await once(child, 'close');
    await model.save(join(home, 'ours'));
    expect(readdirSync(home)).toEqual(['ours']);
  });

  test('of an unknown writer go after a day, and files of other names never', async () => {
    const home = subfolder('unknown');
    const kept = [`.widemargin-000000000000-999999999-${randomUUID()}.tmp`, '.widemargin-notes.tmp'];
    const old = [kept[1], `.widemargin-${randomUUID()}.tmp`];
    for (const name of [...kept, ...old]) writeFileSync(join(home, name), '');
    for (const name of old) utimesSync(join(home, name), 1e9, 1e9);
    await model.save(join(home, 'ours'));
    expect(readdirSync(home).sort()).toEqual([...kept, 'ours']);
  });
});
