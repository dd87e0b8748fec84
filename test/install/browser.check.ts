/** The portable entry point in headless Chromium, unbundled, on a saved model of every kind. */
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, expect, it } from 'vitest';
import { expectClose } from '../support/expect.js';
import { fixtures } from '../unit/io/model-file/fixtures.js';
import { findProgram, ROOT, run } from './project.js';

run(ROOT, ['npm', 'run', 'build:js']);

const PAGE = `<!doctype html><script type="module">globalThis.portable = import('/dist/portable.js');</script>`;
const server = createServer(({ url }, response) => {
  if (url === '/') return response.setHeader('content-type', 'text/html').end(PAGE);
  if (!existsSync(join(ROOT, url))) return response.writeHead(404).end();
  return response.setHeader('content-type', 'text/javascript').end(readFileSync(join(ROOT, url)));
}).listen(0, '127.0.0.1');
await once(server, 'listening');

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? findProgram('chromium') });
const page = await browser.newPage();
await page.goto(`http://127.0.0.1:${server.address().port}/`);
afterAll(async () => {
  await browser.close();
  server.close();
});

it.each(fixtures)('%s predicts as in Node.js', async (name, { rows, predictions, decisions }) => {
  const found = await page.evaluate(
    async ([file, X]) => {
      const { deserializeModel } = await globalThis.portable;
      const model = deserializeModel(await (await fetch(`/test/fixtures/models/v1/${file}`)).arrayBuffer());
      return {
        task: model.task,
        decisions: [...model.decisionFunction(X)],
        predictions: [...(await model.predictAsync(X))],
        refusal: await model.save('model.wm').catch(({ code }) => code),
      };
    },
    [name, rows],
  );
  expectClose(found.decisions, decisions, 1e-10);
  if (found.task === 'regression') expectClose(found.predictions, predictions, 1e-10);
  else expect(found.predictions).toEqual(predictions);
  expect(found.refusal).toBe('FILE_ERROR');
});
