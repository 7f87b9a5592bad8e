import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import terser from '@rollup/plugin-terser';
import { transform } from '@swc/core';
import ts from 'typescript';

const importPaths = readdirSync('src/entries')
  .filter((file) => !file.startsWith('script-'))
  .map((file) => `src/entries/${file}`);

const isPackage = (id) => !/^(\.|\/|[A-Z]:|src\/|example-server\/)/.test(id);

/** Compiles TypeScript. A variant, such as `name.node.ts`, takes the place of `name.ts` where it exists. */
const typescript = (variant) => ({
  name: 'typescript',
  resolveId(id, importer) {
    if (!importer || !id.startsWith('.')) return null;
    const stem = resolve(dirname(importer), id).replace(/\.js$/, '');
    return existsSync(`${stem}.${variant}.ts`) ? `${stem}.${variant}.ts` : `${stem}.ts`;
  },
  transform: (code, filename) =>
    transform(code, {
      filename,
      sourceMaps: true,
      jsc: {
        parser: { syntax: 'typescript' },
        target: 'es2020',
        transform: { useDefineForClassFields: false },
      },
    }),
});

/** Lowers a whole bundle at once, so that each of the compiler's helpers is in it only once. */
const es5 = () => ({
  name: 'es5',
  async renderChunk(source) {
    const { code, map } = await transform(source, {
      isModule: false,
      sourceMaps: true,
      env: { targets: 'ie 9', exclude: ['transform-typeof-symbol', 'transform-instanceof'] },
      jsc: {
        assumptions: {
          noDocumentAll: true,
          ignoreToPrimitiveHint: true,
          ignoreFunctionLength: true,
          pureGetters: true,
          setSpreadProperties: true,
        },
      },
    });
    // The function keeps those helpers out of the global scope. It moves the code down by one line.
    const { mappings, ...rest } = JSON.parse(map);
    return {
      code: `(function () {\n${code}\n})();`,
      map: { ...rest, mappings: `;${mappings}` },
    };
  },
});

/** Writes the declarations twice, because TypeScript reads each file as either ESM or CommonJS. */
const declarations = () => ({
  name: 'declarations',
  closeBundle() {
    const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
    const emit = { noEmit: false, declaration: true, emitDeclarationOnly: true, noCheck: true };
    const paths = { rootDir: 'src', outDir: 'dist/types/esm' };
    const { diagnostics } = ts.createProgram(importPaths, { ...options, ...emit, ...paths }).emit();
    for (const { messageText } of diagnostics) this.error(ts.flattenDiagnosticMessageText(messageText, '\n'));
    cpSync('dist/types/esm', 'dist/types/cjs', { recursive: true });
    writeFileSync('dist/types/cjs/package.json', '{ "type": "commonjs" }\n');
  },
});

/** One file for each module, so that the import paths share code and bundlers can drop the rest. */
const modules = (platform, ...plugins) => ({
  input: importPaths.filter((path) => platform === 'node' || !/express|redis|postgres/.test(path)),
  external: isPackage,
  plugins: [typescript(platform), ...plugins],
  output: [
    { format: 'es', entryFileNames: '[name].js' },
    { format: 'cjs', entryFileNames: '[name].cjs', exports: 'named', esModule: true },
  ].map((output) => ({
    ...output,
    dir: `dist/${platform}`,
    // Tells a bundler for React Server Components that the hooks belong in the browser.
    banner: ({ name }) => (/(^|\/)react(\/|$)/.test(name) ? `'use client';` : ''),
    preserveModules: true,
    preserveModulesRoot: 'src',
  })),
});

// ASCII alone, so that a bundle reads the same whatever charset its page has.
const minify = (ecma) =>
  terser({
    ecma,
    compress: { passes: 2, pure_getters: true, lhs_constants: false },
    format: { ascii_only: true },
  });

const es5Script = (entry, file) => ({
  input: `src/entries/${entry}.ts`,
  plugins: [typescript('es5')],
  output: {
    file: `dist-umd/${file}.min.js`,
    format: 'cjs',
    sourcemap: true,
    plugins: [es5(), minify(5)],
  },
});

const modernScript = {
  input: 'src/entries/index.ts',
  plugins: [typescript()],
  output: {
    file: 'dist-umd/headwater.min.js',
    format: 'umd',
    name: 'Headwater',
    exports: 'named',
    sourcemap: true,
    plugins: [minify(2020)],
  },
};

const liteModule = {
  input: 'src/entries/lite.ts',
  plugins: [typescript()],
  output: { file: 'dist-umd/lite.min.js', format: 'es', sourcemap: true, plugins: [minify(2020)] },
};

const exampleServer = {
  input: 'example-server/main.ts',
  external: isPackage,
  plugins: [typescript()],
  output: { dir: 'example-server/dist', format: 'es' },
};

rmSync('dist', { recursive: true, force: true });

export default [
  modules('node', declarations()),
  modules('web'),
  modules('native'),
  exampleServer,
  modernScript,
  liteModule,
  es5Script('script-drop-in', 'eventsource'),
  es5Script('script-polyfill', 'eventsource-polyfill'),
];
