/** Running jobs must neither crash nor hold up a process or a worker thread that is ending. */
import { expect, it } from 'vitest';
import { NOISE, runModule } from './process.js';

const PRELUDE = `import { configure, SVC } from 'widemargin'; ${NOISE}`;

function expectCleanRun(source, output) {
  const { status, signal, stdout, stderr } = runModule(source);
  expect({ status, signal, stdout, stderr }).toEqual({ status: 0, signal: null, stdout: `${output}\n`, stderr: '' });
}

const inWorker = (body) => `
  import { Worker } from 'node:worker_threads';
  const source = ${JSON.stringify(`
    import { parentPort } from 'node:worker_threads';
    const { configure, SVC } = await import(process.argv.at(-1));
    ${NOISE} ${body}`)};
  const worker = new Worker(new URL('data:text/javascript,' + encodeURIComponent(source)), {
    argv: [new URL('dist/index.js', import.meta.url).href],
    execArgv: [],
  });
  const message = await new Promise((resolve, reject) => worker.once('message', resolve).once('error', reject));`;

const LONG_FIT = `(...noise(100_000), { onProgress: ({ iterations }) => iterations > 0 && begun() })`;

it('lets the process exit in the middle of a fit', () => {
  const begun = `const begun = () => { console.log('begun'); process.exit(0); };`;
  expectCleanRun(`${PRELUDE} ${begun} await new SVC({ C: 1e4 }).fit${LONG_FIT};`, 'begun');
});

it.each(['fit', 'fitSync'])('gives back the budget when a worker is terminated during %s', (method) => {
  const body = `const begun = () => parentPort.postMessage('begun'); await new SVC({ C: 1e4 }).${method}${LONG_FIT};`;
  expectCleanRun(
    `${PRELUDE} configure({ threads: 1 }); ${inWorker(body)}
    await worker.terminate();
    console.log(message, (await new SVC().fit(...noise(300))).report.stopReason);`,
    'begun converged',
  );
});

it('shares one budget with worker threads', () => {
  expectCleanRun(
    `${PRELUDE} configure({ threads: 3, memoryMB: 123 }); ${inWorker('parentPort.postMessage(configure());')}
    console.log(JSON.stringify(message));`,
    '{"threads":3,"memoryMB":123}',
  );
});
