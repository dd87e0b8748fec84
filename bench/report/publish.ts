/** Writes a suite's results into the docs and the README, between the comments that bear its name. */
import { readFileSync, writeFileSync } from 'node:fs';
import type { Appendix, Suite } from '../harness/suite.js';

const DOCS = new URL('../../docs/', import.meta.url);
const README = new URL('../../README.md', import.meta.url);

export function chartOf({ name }: Suite): string {
  return `benchmark-${name}.svg`;
}

/** A page that lacks the comments gets them at its end. */
function replaceBetweenComments(page: URL, { name }: Suite, content: string): void {
  const [begin, end] = [`<!-- begin ${name} -->`, `<!-- end ${name} -->`];
  const text = readFileSync(page, 'utf8');
  const [before, rest] = text.includes(begin) ? text.split(begin) : [`${text}\n`, `${end}\n`];
  writeFileSync(page, before + begin + content + end + rest.split(end)[1]);
}

export function publish(suite: Suite, { markdown, chart, headline }: Omit<Appendix, 'faults'>): void {
  const page = suite.page ?? 'benchmarks.md';
  replaceBetweenComments(new URL(page, DOCS), suite, `\n\n## ${suite.title}\n\n${markdown}\n\n`);
  if (chart) writeFileSync(new URL(chartOf(suite), DOCS), chart);
  if (headline) replaceBetweenComments(README, suite, headline);
  console.log(`\nWrote docs/${page}${chart ? ', its chart' : ''}${headline ? ', README.md' : ''}.`);
}
