// Bundles an entry of app/ with Metro, as a release build does: node bundle.js ENTRY PLATFORM PROFILE OUT
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { getDefaultConfig, mergeConfig } from '@react-native/metro-config';
import Metro from 'metro';
import { FileStore } from 'metro-cache';
import { samplesOf } from '../package/samples.js';

const [entry, platform, profile, out] = process.argv.slice(2);
const here = (path) => join(fileURLToPath(new URL('.', import.meta.url)), path);

/** The app imports the built package, and the docs' recipe, as it would any other dependency. */
function install() {
  rmSync(here('node_modules/headwater-sse'), { recursive: true, force: true });
  for (const path of ['package.json', 'dist'])
    cpSync(here(`../../${path}`), here(`node_modules/headwater-sse/${path}`), { recursive: true });
  const [recipe] = samplesOf(here('../../docs/react-native.md'), 'jsx').filter((code) =>
    /AppState/.test(code),
  );
  mkdirSync(here('node_modules/foreground-recipe'), { recursive: true });
  writeFileSync(here('node_modules/foreground-recipe/index.js'), recipe);
}

const config = mergeConfig(getDefaultConfig(here('.')), {
  maxWorkers: 1,
  watchFolders: [here('.')],
  reporter: { update() {} },
  cacheStores: [new FileStore({ root: here('node_modules/.cache/metro') })],
  resolver: { useWatchman: false },
});

install();
const server = await Metro.runMetro(config, { watch: false });
const { code } = await server.build({
  ...server.constructor.DEFAULT_BUNDLE_OPTIONS,
  entryFile: here(`app/${entry}.js`),
  platform,
  dev: false,
  minify: false,
  unstable_transformProfile: profile,
});
writeFileSync(out, code);
await server.end();
