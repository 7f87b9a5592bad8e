import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { compileScript, parse } from 'vue/compiler-sfc';

// Vue reads the type of a component's props from the file that it imports.
const fs = { fileExists: existsSync, readFile: (path) => readFileSync(path, 'utf8') };
const compileVue = (filename) =>
  compileScript(parse(readFileSync(filename, 'utf8'), { filename }).descriptor, {
    id: 'sample',
    inlineTemplate: true,
    fs,
  }).content;

/** A page's script, which may import the React and Vue components in `folder`. */
export async function bundleComponents(contents, folder) {
  const loadVue = ({ path }) => ({ contents: compileVue(path), loader: 'ts' });
  const { outputFiles } = await build({
    stdin: { contents, loader: 'tsx', resolveDir: folder },
    absWorkingDir: resolve('spec-tests/consumers'),
    // An alias is resolved from the working directory, so the samples and Headwater get the same copy.
    alias: { react: 'react', 'react-dom': 'react-dom', vue: 'vue' },
    define: {
      __VUE_OPTIONS_API__: 'true',
      __VUE_PROD_DEVTOOLS__: 'false',
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'false',
    },
    plugins: [{ name: 'vue', setup: ({ onLoad }) => onLoad({ filter: /\.vue$/ }, loadVue) }],
    bundle: true,
    jsx: 'automatic',
    write: false,
  });
  return outputFiles[0].text;
}

/** The files with each Vue component as its script alone, which TypeScript can check. */
export const withVueScripts = (files) =>
  Object.entries(files).map(([name, code]) =>
    name.endsWith('.vue') ? [`${name}.ts`, parse(code).descriptor.scriptSetup.content] : [name, code],
  );
