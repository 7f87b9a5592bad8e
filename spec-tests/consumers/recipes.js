import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { samplesIn } from '../package/samples.js';

/** The samples under a heading of a docs page. */
export function samplesUnder(page, heading) {
  const section = readFileSync(page, 'utf8').split(`\n## ${heading}\n`)[1].split('\n## ')[0];
  return samplesIn(section, 'js|ts');
}

async function bundle(contents, options) {
  const stdin = { contents, loader: 'ts', resolveDir: resolve('spec-tests/consumers') };
  return (await build({ stdin, write: false, ...options })).outputFiles[0].text;
}

/** A script for a page, which puts a sample's exports in the global `name`. */
export const forPage = (sample, name) =>
  bundle(sample, {
    bundle: true,
    globalName: name,
    alias: { 'headwater-sse': resolve('dist/web/entries/index.js') },
  });

/** A sample as a module that Node can run. */
export const forNode = (sample) => bundle(sample, { format: 'esm' });

/** Runs a sample in this process, and gives its exports. `modules` has what it may import, by name. */
export async function load(sample, modules) {
  const module = {};
  new Function('module', 'require', await bundle(sample, { format: 'cjs' }))(module, (name) => modules[name]);
  return module.exports;
}
