import { existsSync, readdirSync, rmSync } from 'node:fs';
import { dirname, posix, relative, resolve, sep } from 'node:path';
import terser from '@rollup/plugin-terser';
import { transform } from '@swc/core';
import ts from 'typescript';

const entries = readdirSync('src/entries')
  .filter((file) => !file.startsWith('script-'))
  .map((file) => `src/entries/${file}`);

const isPackage = (id) => !/^(\.|\/|[A-Z]:|src\/|example-server\/)/.test(id);

const COMMONJS_SCOPE = '{ "type": "commonjs" }\n';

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

/** webpack 4 cannot parse `?.` or `??`. */
const es2019 = () => ({
  name: 'es2019',
  renderChunk: (source) =>
    transform(source, { isModule: false, jsc: { target: 'es2019', assumptions: { noDocumentAll: true } } }),
});

/** Jest 26 and webpack 4 know Node's modules only by their bare names: `http`, and not `node:http`. */
const bareBuiltins = () => ({
  name: 'bare-builtins',
  renderChunk: (source) => source.replace(/\('node:([\w/]+)'\)/g, "('$1')"),
});

/** Writes the declarations that the entries reach. Twice, because TypeScript reads each as either ESM or CommonJS. */
const declarations = () => ({
  name: 'declarations',
  closeBundle() {
    const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
    const { options } = ts.parseJsonConfigFileContent(config, ts.sys, '.');
    const emit = { noEmit: false, declaration: true, emitDeclarationOnly: true, noCheck: true };
    const program = ts.createProgram(entries, { ...options, ...emit });

    const reached = new Set(entries);
    for (const source of reached) {
      const { diagnostics } = program.emit(program.getSourceFile(source), (_, text) => {
        for (const format of ['esm', 'cjs'])
          ts.sys.writeFile(source.replace(/^src(.*)\.ts$/, `dist/types/${format}$1.d.ts`), text);
        for (const { fileName } of ts.preProcessFile(text).importedFiles)
          if (!isPackage(fileName)) reached.add(posix.join(source, '..', fileName.replace(/js$/, 'ts')));
      });
      for (const { messageText } of diagnostics)
        this.error(ts.flattenDiagnosticMessageText(messageText, '\n'));
    }
    ts.sys.writeFile('dist/types/cjs/package.json', COMMONJS_SCOPE);
  },
});

/** Makes the `.js` files of an output CommonJS, although the package is ESM. */
const commonJsScope = () => ({
  name: 'commonjs-scope',
  generateBundle() {
    this.emitFile({ type: 'asset', fileName: 'package.json', source: COMMONJS_SCOPE });
  },
});

/**
 * A bundler drops an unused file, but not every unused class within a file. So where an entry offers
 * a choice of modules, each begins a chunk, and a bundle of one name holds only what that name imports.
 */
const chunkForEachExport = () => ({
  name: 'chunk-for-each-export',
  moduleParsed({ id, importedIds }) {
    if (!entries.some((entry) => resolve(entry) === id) || importedIds.length < 2) return;
    for (const id of importedIds) this.emitFile({ type: 'chunk', id, preserveSignature: 'allow-extension' });
  },
});

/** Builds the import paths together, so that they share chunks, and with them their classes. */
const library = (platform, output, ...plugins) => ({
  input: entries.filter((entry) => platform === 'node' || !/express|redis|postgres/.test(entry)),
  external: isPackage,
  plugins: [typescript(platform), ...plugins],
  output,
});

/** Begins a chunk with the names of its source files, for whoever gets there from a stack trace. */
function banner({ moduleIds }) {
  const sources = moduleIds.map((id) => relative('src', id).replaceAll(sep, '/'));
  // Tells a bundler for React Server Components that the hooks belong in the browser.
  const isForClient = sources.some((source) => /^(react\/|entries\/react\.ts)/.test(source));
  return `${isForClient ? `'use client';\n` : ''}// Built from: ${sources.join(' ')}`;
}

const layout = (folder, extension) => ({
  dir: `dist/${folder}`,
  entryFileNames: `entries/[name].${extension}`,
  chunkFileNames: `chunks/[name].${extension}`,
  hoistTransitiveImports: false,
  minifyInternalExports: false,
  banner,
});

const esm = (folder) => ({ ...layout(folder, 'js'), format: 'es' });

const commonJs = (folder, extension = 'cjs', ...plugins) => ({
  ...layout(folder, extension),
  format: 'cjs',
  exports: 'named',
  esModule: true,
  plugins: [es2019(), bareBuiltins(), ...plugins],
});

/** The classes that a user can get hold of. Their names show in a console, and code tests them. */
const PUBLIC_CLASSES =
  /^((Shared)?EventSource|EventSourceError(Event)?|(Event|Listener)Client|EventStreamDecoder)$/;

const minify = (ecma) =>
  terser({
    ecma,
    // In ES5, a class is a function.
    [ecma === 5 ? 'keep_fnames' : 'keep_classnames']: PUBLIC_CLASSES,
    compress: { passes: 4, pure_getters: true, lhs_constants: false },
    // ASCII alone, so that a bundle reads the same whatever charset its page has.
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
  library('node', esm('node'), chunkForEachExport(), declarations()),
  library('web', esm('web'), chunkForEachExport()),
  library('node', commonJs('node')),
  library('web', commonJs('web')),
  // React Native's build runs in browsers too, so its CommonJS also serves the bundlers that ignore `exports`.
  // Of those, Create React App 4 would take a `.cjs` file for an asset.
  library('native', [esm('native'), commonJs('legacy', 'js', commonJsScope())]),
  exampleServer,
  modernScript,
  liteModule,
  es5Script('script-drop-in', 'eventsource'),
  es5Script('script-polyfill', 'eventsource-polyfill'),
];
