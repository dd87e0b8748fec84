/** Reading data files, against pandas and scikit-learn. It needs no data sets. */
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { install, runPython, runWorker } from '../../harness/processes.js';
import type { Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import { FILE_KINDS, type FileKind, writeFiles } from './files.js';
import type { OurReading, Reading } from './worker.js';

interface Result {
  readonly kind: FileKind;
  readonly fileBytes: number;
  readonly ours: OurReading;
  readonly tenth: OurReading;
  readonly peer: Reading & { readonly codingSeconds: number; readonly version: string; readonly engine?: string };
}

const RUNS = 3;

function measure(kind: FileKind): Result {
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-reading-'));
  try {
    const paths = { tenth: join(folder, 'tenth'), whole: join(folder, 'whole') };
    writeFiles(kind, paths);
    const job = { path: paths.whole, format: kind.format, runs: RUNS };
    return {
      kind,
      fileBytes: statSync(paths.whole).size,
      ours: runWorker('suites/reading/worker.ts', job),
      tenth: runWorker('suites/reading/worker.ts', { ...job, path: paths.tenth }),
      peer: runPython('reading.py', job),
    };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function range(ratios: number[]): string {
  return `${Math.min(...ratios).toFixed(1)} to ${Math.max(...ratios).toFixed(1)}`;
}

function table(results: readonly Result[], headings: string[], compare: (result: Result) => string[]): string {
  const rows = results.map((result) => {
    const { kind, fileBytes, ours, tenth, peer } = result;
    return [
      kind.name,
      ours.shape.map((size) => size.toLocaleString('en-US')).join(' x '),
      (fileBytes / 2 ** 20).toFixed(0),
      ...[ours, peer].map(({ seconds, cpuSeconds }) => `${seconds.toFixed(2)} (${cpuSeconds.toFixed(2)})`),
      ...compare(result),
      (ours.peakBytes / ours.arrayBytes).toFixed(2),
      (ours.seconds / tenth.seconds).toFixed(2),
    ];
  });
  const shared = ['file', 'matrix', 'MB', 'widemargin s (CPU)'];
  return markdownTable([[...shared, ...headings, 'peak memory / arrays', 'time / time of a tenth'], ...rows]);
}

function faultsOf({ kind, ours, peer }: Result): string[] {
  const agrees = String(ours.shape) === String(peer.shape) && Math.abs(ours.sum / peer.sum - 1) < 1e-9;
  const show = ({ shape, sum }: Reading): string => `${shape.join(' x ')} with squares summing to ${sum}`;
  return agrees ? [] : [`${kind.format}, ${kind.name}: read ${show(ours)}, but the peer ${show(peer)}`];
}

export const reading: Suite = {
  name: 'reading',
  title: 'Reading data files',
  cases: [],
  appendix() {
    for (const peer of ['scikit-learn', 'pandas', 'pyarrow']) install(peer);
    const results = FILE_KINDS.map(measure);
    const [tables, texts] = ['csv', 'libsvm'].map((format) => results.filter(({ kind }) => kind.format === format));
    const markdown = [
      `The files are generated, and each time is the median of ${RUNS}.`,
      '### CSV',
      `Against \`read_csv\` of pandas ${tables[0].peer.version}, with its faster engine, of which \`pyarrow\` uses all cores. ` +
        `Ours includes the one-hot coding, so the second ratio adds ` +
        '`get_dummies` and `to_numpy` to its side.',
      table(tables, ['pandas s (CPU)', 'its engine', 'times its time', 'with its coding'], ({ ours, peer }) => [
        `${peer.engine}`,
        ...[peer.seconds, peer.seconds + peer.codingSeconds].map((theirs) => (ours.seconds / theirs).toFixed(2)),
      ]),
      '### LIBSVM text',
      `Against \`load_svmlight_file\` of scikit-learn ${texts[0].peer.version}, which uses one core.`,
      table(texts, ['scikit-learn s (CPU)', 'times as fast'], ({ ours, peer }) => [
        (peer.seconds / ours.seconds).toFixed(2),
      ]),
    ];
    const headline =
      `CSV takes **${range(tables.map(({ ours, peer }) => ours.seconds / peer.seconds))} times as long** as with pandas. ` +
      `LIBSVM text is read ${range(texts.map(({ ours, peer }) => peer.seconds / ours.seconds))} times as fast as by scikit-learn.`;
    return { markdown: markdown.join('\n\n'), headline, faults: results.flatMap(faultsOf) };
  },
};
