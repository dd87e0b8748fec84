/** Runs the manual's examples against the built package, and follows its links. */
import { existsSync, mkdtempSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasRedis, TestCluster } from '../support/cluster.js';
import { start } from '../unit/cli/run.js';
import { scratchFolder, twoClassText } from '../unit/io/scratch.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MANIFEST = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const PAGES = [...readdirSync(ROOT), ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const FENCED = /^ *```(\w*).*\n([\s\S]*?)^ *```$/gm;

const { folder } = scratchFolder();
const INSTALLED = join(folder, 'node_modules', 'widemargin');
const MAIN = join(INSTALLED, MANIFEST.bin.widemargin);

/**
 * Installs the built package with its hundreds of modules joined into a few, since loading them takes longer than most
 * examples do. test/unit/cli and the install checks load them as they are.
 */
beforeAll(async () => {
  const keepPlaces = ({ path }) => ({
    contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path))),
  });
  const entries = ['.', './portable', './cluster'].map((name) => MANIFEST.exports[name].import.default);
  await build({
    absWorkingDir: ROOT,
    entryPoints: [...entries, MANIFEST.bin.widemargin],
    outdir: join(INSTALLED, 'dist'),
    bundle: true,
    splitting: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    plugins: [{ name: 'keep-places', setup: ({ onLoad }) => onLoad({ filter: /\.js$/ }, keepPlaces) }],
  });
  writeFileSync(join(INSTALLED, 'package.json'), JSON.stringify(MANIFEST));
  symlinkSync(join(ROOT, 'node_modules'), join(INSTALLED, 'node_modules'), 'junction');
});

/** The same rows with an id, a text column and text labels. */
function asTable(text) {
  const rows = Array.from(text.matchAll(/^(\S+) 1:(\S+) 2:(\S+)/gm), ([, label, length, width], id) =>
    [id, length, width, ['red', 'green', 'blue'][id % 3], label > 0 ? 'apple' : 'pear'].join(),
  );
  return `id,length,width,colour,kind\n${rows.join('\n')}\n`;
}

const [train, held] = [twoClassText(120), twoClassText(40, 120)];
const FILES = { 'train.svm': train, 'test.svm': held, 'train.csv': asTable(train), 'test.csv': asTable(held) };

/** A new folder with the data files that examples may assume. */
function readersFolder() {
  const cwd = mkdtempSync(join(folder, 'reader-'));
  for (const [name, text] of Object.entries(FILES)) {
    writeFileSync(join(cwd, name), text);
    writeFileSync(join(cwd, `${name}.gz`), gzipSync(text));
  }
  return cwd;
}

function blocksOf(markdown, ...languages) {
  return [...markdown.matchAll(FENCED)].filter(([, language]) => languages.includes(language)).map((match) => match[2]);
}

function commandsOf(markdown) {
  const lines = blocksOf(markdown, 'sh').flatMap((block) => block.replaceAll('\\\n', ' ').split('\n'));
  return lines.map((line) => line.trim().replace('npx widemargin', 'widemargin')).filter(isCommand);
}

function isCommand(line) {
  return /^(\w+=\S+ )*widemargin( |$)/.test(line);
}

/** The anchors that GitHub makes from a page's headings. */
function anchorsOf(path) {
  const headings = readFileSync(path, 'utf8')
    .replace(FENCED, '')
    .matchAll(/^#+ (.*)/gm);
  return Array.from(headings, ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function isBroken(link, page) {
  const [file, anchor] = link.split('#');
  const target = file === '' ? page : join(dirname(page), file);
  return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
}

describe.each(PAGES)('%s', (name) => {
  const page = join(ROOT, name);
  const markdown = readFileSync(page, 'utf8');

  test('has no example in a language that is not run', () => {
    expect(blocksOf(markdown, 'ts', 'typescript', 'javascript', 'bash', 'shell')).toEqual([]);
  });

  test('has no broken relative link', () => {
    const links = Array.from(markdown.replace(FENCED, '').matchAll(/\]\((?!\w+:)([^)\s]+)\)/g), ([, link]) => link);
    expect(links.filter((link) => isBroken(link, page))).toEqual([]);
  });

  // A page that starts a worker gets a Redis. The worker serves all its other examples.
  const [worker] = commandsOf(markdown).filter((command) => command.startsWith('widemargin worker'));
  const commands = commandsOf(markdown).filter((command) => command !== worker);
  const runnable = test.skipIf(worker !== undefined && !hasRedis);
  let cluster: TestCluster | undefined;
  beforeAll(async () => {
    if (!worker || !hasRedis) return;
    cluster = await TestCluster.start();
    await cluster.worker(worker.split(/ +/).slice(2), { cwd: readersFolder() });
  });
  afterAll(() => cluster?.stop());
  const env = () => ({ ...process.env, WIDEMARGIN_REDIS_URL: cluster?.url });

  runnable.each(blocksOf(markdown, 'js'))('example %$ runs', async (source) => {
    const cwd = readersFolder();
    writeFileSync(join(cwd, 'example.mjs'), source);
    const { code, stderr } = await start(process.execPath, ['example.mjs'], { cwd, env: env() }).done;
    expect(code, `${source}\n${stderr}`).toBe(0);
  });

  if (commands.length > 0) {
    runnable('its commands run, in order', async () => {
      const cwd = readersFolder();
      for (const command of commands) {
        const script = `NODE=$0 MAIN=$1; widemargin() { "$NODE" "$MAIN" "$@"; }; set -o pipefail; ${command}`;
        const { code, stderr } = await start('bash', ['-c', script, process.execPath, MAIN], { cwd, env: env() }).done;
        expect(code, `${command}\n${stderr}`).toBe(0);
      }
    });
  }
});

test('the page on the command line lists every flag', async () => {
  const manual = readFileSync(join(ROOT, 'docs', 'command-line.md'), 'utf8');
  const help = async (...args) =>
    (await start(process.execPath, [MAIN, ...args, '--help'], { cwd: folder }).done).stdout;
  const commands = Array.from((await help()).matchAll(/^ {2}(\w+) \[options\]/gm), ([, command]) => command);
  expect(commands).toContain('train');
  for (const command of commands) {
    const flags = (await help(command)).match(/--[\w-]+/g);
    expect(flags.filter((flag) => !manual.includes(flag))).toEqual([]);
  }
});
