/**
 * Saves each learner below that has no fixture yet, with how it goes on: `npx tsx test/unit/online/add-fixtures.ts`.
 * A fixture is never rewritten. It stands for the files that users already have.
 */
import { existsSync, writeFileSync } from 'node:fs';
import { IncrementalMulticlassSVC, OnlineNuSVR, OnlineSVC, OnlineSVR } from '../../../src/index.js';
import { LAYOUTS, makeData } from '../../support/data.js';

const { X, y } = makeData('classification', { rows: 24, classes: 3 });
const targets = X.map((row) => row[0] - Math.sin(row[1]));
const names = y.map((label) => ['ash', 'beech', 'cedar'][label]);
const SAVED_ROWS = 18;

const LEARNERS = {
  'online-svr': [new OnlineSVR({ window: 20, scale: 'standard', gamma: 'scale' }), 'rows', targets],
  'online-nu-svr-sparse': [new OnlineNuSVR({ kernel: 'linear', costMode: 'averaged', C: 30 }), 'sparse', targets],
  'incremental-multiclass-svc': [new IncrementalMulticlassSVC({ gamma: 1, tolerance: 1e-11 }), 'rows', names],
  'online-svc': [new OnlineSVC({ classWeight: 'balanced', C: 5 }), 'rows', names],
};

for (const [name, [learner, layout, all]] of Object.entries(LEARNERS)) {
  const path = (extension) => new URL(`../../fixtures/learners/v1/${name}.${extension}`, import.meta.url);
  if (existsSync(path('wml'))) continue;
  await learner.start(LAYOUTS[layout](X.slice(0, SAVED_ROWS)), all.slice(0, SAVED_ROWS));
  learner.remove(4);
  await learner.save(path('wml'));
  const later = { X: X.slice(SAVED_ROWS), y: all.slice(SAVED_ROWS) };
  const decisions = () => [...learner.model().decisionFunction(later.X)];
  const record = { ...later, before: decisions(), ids: await learner.addMany(later.X, later.y), after: decisions() };
  writeFileSync(path('json'), `${JSON.stringify({ estimator: learner.estimator, ...record })}\n`);
}
