/** Checks that the imports of src and the includes of native point down their layers, and that src has no cycle. */
import { readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { main, root } from './project.mjs';

/** From the top down, as in docs/architecture.md. Folders in one entry may not use each other. */
const SOURCE_LAYERS = [
  'cli',
  'cluster',
  'index.ts portable.ts',
  'selection',
  'online compress',
  'estimators',
  'fit',
  'models',
  'io',
  'inference',
  'backend',
  'math',
  'data',
  'core',
];
const NATIVE_LAYERS = [
  'binding',
  'reduced predict softmax',
  'dual lssvm nystrom primal lowrank online table',
  'features',
  'kernel',
  'linalg',
  'core',
];

/** Only these may look inside a backend. The budget does so because the binary keeps it for the whole process. */
const BACKEND_CHOOSERS = ['backend/select.ts', 'backend/budget.ts', 'portable.ts'];

/**
 * Each file of a folder, with the files that it imports, type imports included.
 * @param {string} folder @param {RegExp} pattern @param {(file: string, target: string) => string} resolve
 */
function readGraph(folder, pattern, resolve) {
  const files = readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
    .map((file) => file.replaceAll('\\', '/'))
    .filter((file) => /^(?!vendor).*\.(ts|h|cpp)$/.test(file));
  /** @param {string} file */
  const targetsOf = (file) =>
    [...readFileSync(join(root, folder, file), 'utf8').matchAll(pattern)].map(([, target]) => resolve(file, target));
  return new Map(files.map((file) => [file, targetsOf(file)]));
}

/** @param {Map<string, string[]>} graph @param {string[]} layers */
function* upwardImports(graph, layers) {
  /** @param {string} file */
  const depthOf = (file) => layers.findIndex((layer) => layer.split(' ').includes(file.split('/')[0]));
  for (const [file, targets] of graph) {
    if (depthOf(file) < 0) yield `${file} is in no layer.`;
    for (const target of targets) {
      if (target.split('/')[0] !== file.split('/')[0] && depthOf(target) <= depthOf(file))
        yield `${file} imports ${target}, which is not below it.`;
    }
  }
}

/** @param {Map<string, string[]>} graph */
function* backendLeaks(graph) {
  for (const [file, targets] of graph) {
    for (const target of targets) {
      const [inside] = /^backend\/(native|reference)\//.exec(target) ?? [];
      if (inside && !file.startsWith(inside) && !BACKEND_CHOOSERS.includes(file))
        yield `${file} imports ${target}, and so depends on one backend.`;
    }
  }
}

/** @param {Map<string, string[]>} graph */
function* cycles(graph) {
  const finished = new Set();
  /** @param {string[]} path @returns {Generator<string>} */
  function* visit(path) {
    const file = path[path.length - 1];
    for (const target of finished.has(file) ? [] : new Set(graph.get(file))) {
      if (path.includes(target)) yield `A cycle: ${[...path.slice(path.indexOf(target)), target].join(' > ')}`;
      else yield* visit([...path, target]);
    }
    finished.add(file);
  }
  for (const file of graph.keys()) yield* visit([file]);
}

await main(() => {
  const source = readGraph('src', /(?:from |import\()'(\.[^']*)\.js'/g, (file, target) =>
    posix.join(posix.dirname(file), `${target}.ts`),
  );
  const native = readGraph('native', /#include "([^"]*)"/g, (_, target) => target);
  const faults = [
    ...upwardImports(source, SOURCE_LAYERS),
    ...backendLeaks(source),
    ...cycles(source),
    ...upwardImports(native, NATIVE_LAYERS),
  ];
  if (faults.length > 0) throw new Error(faults.join('\n'));
  console.log(`The ${source.size} files of src and the ${native.size} of native keep to their layers.`);
});
