/** npm runs this after installing in a checkout, before installing from a git URL, and before packing. */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { main, root, runTool } from './project.mjs';
import { vendorEigen } from './vendor-eigen.mjs';

/** A release carries prebuilt binaries, and sources to build from. The developer's own binary would shadow them. */
async function prepareRelease() {
  if (!existsSync(join(root, 'prebuilds'))) throw new Error('There are no prebuilt binaries. Run "npm run prebuild".');
  await vendorEigen();
  const local = join(root, 'build/Release');
  for (const name of existsSync(local) ? readdirSync(local) : []) {
    if (name.endsWith('.node')) rmSync(join(local, name));
  }
}

function tryNativeBuild() {
  const { status } = spawnSync(process.execPath, [join(root, 'scripts/build-native.mjs')], { stdio: 'inherit' });
  if (status !== 0) console.error('widemargin is installed without its native core, and will run much slower.');
}

await main(async () => {
  runTool(join(root, 'scripts/build-js.mjs'), []);
  if (['pack', 'publish'].includes(process.env.npm_command ?? '')) await prepareRelease();
  else tryNativeBuild();
});
