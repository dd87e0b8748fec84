import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { scratchFolder } from '../io/scratch.js';
import { MAIN, runIn } from './run.js';

const { folder, write } = scratchFolder();

const run = (line, input?) => runIn(folder, line, input);

// The weight of 0 removes the one row that contradicts the others.
const TRAIN = 'kind;id;size;colour;w\nsmall;1;1,5;red;1\nbig;2;8,5;blue;1\nsmall;3;2;blue;1\nsmall;4;20;red;0\n';
let trained: { stdout: string; stderr: string };
beforeAll(() => {
  const line = 'train - -o m.wm --kernel linear --C Infinity --target Kind --ignore id --weight w --json';
  trained = spawnSync(process.execPath, [MAIN, ...line.split(' ')], {
    cwd: folder,
    input: gzipSync(TRAIN),
    encoding: 'utf8',
  });
});

test('train reads standard input, and prints JSON apart from its summary', async () => {
  const facts = JSON.parse(trained.stdout);
  expect(facts).toMatchObject({ output: 'm.wm', rows: 4, classes: ['big', 'small'], report: { converged: true } });
  expect(facts.schema.columns.map(({ role }) => role)).toEqual(['target', 'ignored', 'feature', 'feature', 'weight']);
  expect(trained.stderr).toContain('Read 1 numeric feature and 1 text feature, with "kind" as the target.');
  expect((await run('info m.wm')).stdout).toContain('    "colour": feature, 2 categories ("blue", "red")\n');
});

test('predict matches columns by name, and warns of a new category', async () => {
  const { code, stdout, stderr } = await run('predict m.wm -', 'Colour,Size\nred,0\ngreen,20\n');
  expect([code, stdout]).toEqual([0, 'small\nbig\n']);
  expect(stderr).toMatch(/^warning: standard input: Coded 1 unknown value.*\nPredicted 2 rows. No score/m);
});

test('a dropped row leaves a gap, and a row without a label is not scored', async () => {
  const input = 'size,colour,kind\n,red,big\n0,red,big\n20,red,?\n9,blue,big\nn/a,red,big\n';
  expect((await run('predict m.wm - --missing drop', input)).stdout).toBe('\nsmall\nbig\nbig\n\n');
  expect((await run('predict m.wm - --missing drop --csv --decision-values', input)).stdout).toMatch(
    /^prediction,decision\n"",\nsmall,[\d.]+\n(big,-[\d.]+\n){2}"",\n$/,
  );
  expect(JSON.parse((await run('predict m.wm - --missing drop --json --decision-values', input)).stdout)).toEqual({
    predictions: [null, 'small', 'big', 'big', null],
    decisionValues: [null, expect.any(Number), expect.any(Number), expect.any(Number), null],
    classes: ['big', 'small'],
    score: { accuracy: 0.5, correct: 1, rows: 2 },
    warnings: [expect.stringContaining('Dropped 2 rows')],
  });
});

test('text labels stay text in a spreadsheet, and exact in JSON', async () => {
  const labels = ['=1+1', '@cmd', 'a,=b', 'c;=d', '007', 'MARCH1', '1/2', '+', '<=50K', 'B12'];
  write(`x,y\n${labels.map((label, k) => `${k},"${label}"\n`).join('')}`, 'labels.csv');
  await run('train labels.csv -o labels.wm --gamma 5 --C 100 --categorical y --class-weight <=50K=2');
  const lines = async (flags) => (await run(`predict labels.wm labels.csv${flags}`)).stdout.trimEnd().split('\n');
  const guarded = [`"'=1+1"`, `"'@cmd"`, '"a,=b"', '"c;=d"'];
  expect(await lines('')).toEqual([...guarded, ...labels.slice(4)]);
  expect(await lines(' --csv')).toEqual([
    'prediction',
    ...guarded,
    `"'007"`,
    `"'MARCH1"`,
    `"'1/2"`,
    ...labels.slice(7),
  ]);
  expect(JSON.parse((await lines(' --json')).join('')).predictions).toEqual(labels);
});

test('a table can be streamed, or have no target', async () => {
  write(TRAIN, 'train.csv');
  const streamed = await run(
    'train train.csv -o s.wm --model fixed-size-lssvc --stream --target kind --weight w --json',
  );
  expect(JSON.parse(streamed.stdout)).toMatchObject({ classes: ['big', 'small'], schema: { width: 4 } });
  const unlabelled = await run('train - -o o.wm --model one-class-svm --no-target --json', '1,2\n3,4\n');
  expect(JSON.parse(unlabelled.stdout).schema.width).toBe(2);
});

test('cv and tune take a table, its weights and its coding', async () => {
  // Without the weights, a third of the rows would contradict the rest.
  const rows = ['red,1,a', 'blue,1,b', 'red,0,b'].map((row) => `${row}\n`.repeat(10));
  const input = `colour,w,kind\n${rows.join('')}`;
  expect(JSON.parse((await run('cv - --weight w --json --report cv.html', input)).stdout).score).toBe(1);
  expect(JSON.parse((await run('tune - --weight w --C 1,10 -o tuned.wm --json', input)).stdout).best.score).toBe(1);
  expect((await run('predict tuned.wm -', 'colour\nblue\nred\n')).stdout).toBe('b\na\n');
});

test.each([
  [
    'train - -o x.wm',
    'option header,y\n1,0\nn/a,1\n',
    1,
    /line 3, column 1 \("option header"\): "n\/a".* --missing drop/,
  ],
  ['train - -o x.wm', 'a,y\n"1,234",0\n', 1, /Set --decimal '\.' if it means 1234/],
  ['train - -o x.wm', '400,y\n1,0\n', 1, /Set --header or --no-header/],
  ['train - -o x.wm --target z', 'a,y\n1,0\n', 2, /^error: --target names "z"/],
  ['train - -o x.wm --no-target', '', 2, /needs --model one-class-svm/],
  ['predict m.wm -', 'size\n1\n', 1, /lacks the column "colour"/],
])('%s speaks of flags: %j', async (line, input, code, message) => {
  expect(await run(line, input)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
});

test.skipIf(process.platform === 'win32').each(['-', 'pipe'])('Ctrl-C ends a wait for %s', async (source) => {
  if (source === 'pipe') execFileSync('mkfifo', [join(folder, source)]);
  const child = spawn(process.execPath, [MAIN, 'train', source, '-o', 'x.wm'], { cwd: folder });
  const pipe = source === 'pipe' ? await open(join(folder, source), 'w') : undefined;
  // More than a pipe holds, so the write ends only once the command is reading.
  const text = '1,2\n'.repeat(300_000);
  await (pipe ? pipe.writeFile(text) : new Promise((resolve) => child.stdin.write(text, resolve)));
  child.kill('SIGINT');
  const [[message], [code, signal]] = await Promise.all([once(child.stderr, 'data'), once(child, 'exit')]);
  await pipe?.close();
  expect(String(message)).toBe('Interrupted.\n');
  expect([130, 'SIGINT']).toContain(code ?? signal);
});
