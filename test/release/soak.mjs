/** Runs 5,000 fits of the built package, ten at a time. Prints how they ended, and the memory after every 250. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as widemargin from 'widemargin';

const { FixedSizeLSSVC, LagrangianSVC, LinearSVC, LSSVC, NuSVC, SVC, SVR } = widemargin;
const [FITS, AT_ONCE, FITS_PER_SAMPLE, COLUMNS] = [5000, 10, 250, 8];

function noise(rows, classes = 3) {
  const data = new Float64Array(rows * COLUMNS).map(Math.random);
  return [{ rows, columns: COLUMNS, data }, new Int32Array(rows).map((_, row) => row % classes)];
}

const succeeding = (Estimator, options) => async (round) => {
  const backend = round % 10 === 0 ? 'js' : 'native';
  const rows = backend === 'js' ? 60 : 300;
  const model = await new Estimator({ ...options, backend }).fit(...noise(rows), { transfer: round % 2 === 0 });
  model.predict(noise(1)[0]);
  await widemargin.deserializeModel(model.serialize()).predictAsync(noise(rows)[0]);
};

/** Aborts while the job is queued or running. Should the fit win the race, its last report of progress aborts it. */
const aborted = (Estimator, options) => (round) => {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), round % 30);
  const onProgress = ({ fraction }) => fraction === 1 && controller.abort();
  return new Estimator({ ...options, backend: 'native' }).fit(...noise(1500, 2), {
    signal: controller.signal,
    onProgress,
  });
};

const FITTING = [SVC, NuSVC, SVR, LSSVC, FixedSizeLSSVC, LinearSVC, LagrangianSVC].map((each) => succeeding(each));
const KINDS = [
  ...FITTING,
  aborted(SVC, { C: 1e4 }),
  () => new SVC().fit([[Number.NaN], [1]], [0, 1]),
  () => new SVC({ kernel: 'poly', gamma: 1e100, degree: 9, backend: 'native' }).fit(...noise(300)),
  ...FITTING,
  aborted(LSSVC, { solver: 'cholesky' }),
  () => new LagrangianSVC({ kernel: 'rbf', backend: 'native' }).fit(...noise(20_000, 2)),
  () =>
    new SVC({ backend: 'native' }).fit(...noise(300), {
      onProgress() {
        throw Object.assign(new Error('The listener failed.'), { code: 'LISTENER' });
      },
    }),
];

widemargin.configure({ memoryMB: 500 });
const [endings, residentMB, heldMB] = [{}, [], []];
for (let done = 0; done < FITS; done += AT_ONCE) {
  const fits = Array.from({ length: AT_ONCE }, (_, k) =>
    KINDS[(done + k) % KINDS.length](Math.floor(done / KINDS.length)),
  );
  for (const outcome of await Promise.allSettled(fits)) {
    const ending = outcome.status === 'fulfilled' ? 'model' : (outcome.reason.code ?? String(outcome.reason));
    endings[ending] = (endings[ending] ?? 0) + 1;
  }
  if ((done + AT_ONCE) % FITS_PER_SAMPLE > 0) continue;
  // Native handles are finalised a turn after they are collected.
  globalThis.gc();
  await nextTurn();
  globalThis.gc();
  const { rss, heapUsed, arrayBuffers } = process.memoryUsage();
  residentMB.push(Math.round(rss / 2 ** 20));
  heldMB.push(Number(((heapUsed + arrayBuffers) / 2 ** 20).toFixed(1)));
}
console.log(JSON.stringify({ endings, residentMB, heldMB }));
