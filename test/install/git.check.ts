/** Installing from a git URL, which builds from source. It installs the last commit. */
import { join } from 'node:path';
import { it } from 'vitest';
import { createProject, expectFallback, expectNative, onlyPrograms, ROOT, run, scratchFolder } from './project.js';

const scratch = scratchFolder();
const install = ['npm', 'install', `git+file://${ROOT}`];

it('builds from source and trains natively', () => {
  const app = createProject(join(scratch, 'with-compiler'));
  run(app, install);
  expectNative(run(app, ['node', 'train.mjs']), 'build/Release');
});

it('succeeds with no compiler, and the fallback says why', () => {
  const app = createProject(join(scratch, 'without-compiler'));
  const bare = onlyPrograms(scratch, ['node', 'npm', 'sh', 'git', 'git-upload-pack', 'basename', 'sed', 'uname']);
  run(app, install, bare);
  expectFallback(run(app, ['node', 'train.mjs'], bare), 'none has been built');
});
