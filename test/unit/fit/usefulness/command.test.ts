import { expect, test } from 'vitest';
import { range } from '../../../support/data.js';
import { runIn } from '../../cli/run.js';
import { scratchFolder } from '../../io/scratch.js';

const { folder, write } = scratchFolder();

test('train prints the warning with flags that cure it', async () => {
  const rows = range(60).map((i) => `${(i * 7919 * 131) % 1e6},${i / 12},${3e5 + 1e5 * Math.sin(i / 12)}\n`);
  write(`serial,age,price\n${rows.join('')}`, 'prices.csv');
  const train = 'train prices.csv -o prices.wm --model svr --target price';
  const { stderr } = await runIn(folder, train);
  const [, scale, C] = /^warning: .* Column "serial" .* Use (--scale standard)\. .* Set C to (\d+)\.$/m.exec(stderr);
  const cured = await runIn(folder, `${train} ${scale} --C ${C}`);
  expect([cured.code, cured.stderr]).toEqual([0, expect.not.stringContaining('The model does')]);
});
