/**
 * Compiles src to dist. `require` gets the same ES modules where Node.js can load them (20.19 and later), so that a
 * process holds one copy of the library. dist/cjs is for the releases before that, and for their types.
 */
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { main, root, runTool } from './project.mjs';

const dist = join(root, 'dist');
const cjs = join(dist, 'cjs');

await main(() => {
  const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
  runTool(tsc, ['-p', 'tsconfig.build.json']);
  runTool(tsc, ['-p', 'tsconfig.build.json', '--emitDeclarationOnly', '--outDir', cjs]);
  writeFileSync(join(cjs, 'package.json'), '{ "type": "commonjs" }\n');
  buildSync({
    entryPoints: [join(dist, 'index.js'), join(dist, 'portable.js')],
    outdir: cjs,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'cjs',
    // The loader finds the binaries from its own place among the ES modules.
    define: { 'import.meta.url': 'loaderUrl' },
    banner: {
      js: "'use strict';\nconst loaderUrl = require('node:url').pathToFileURL(__dirname + '/../backend/native/load.js');",
    },
  });
});
