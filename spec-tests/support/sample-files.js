import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import ts from 'typescript';
import { samplesOf } from '../package/samples.js';
import { afterwards } from './fixtures.js';
import { temporaryFolder } from './processes.js';

/** The samples of some pages, by the file name that each has in a comment on its first line. */
export function sampleFiles(...pages) {
  const samples = pages.flatMap((page) => samplesOf(page, 'tsx?|vue'));
  return Object.fromEntries(samples.map((code) => [/^(?:\/\/|<!--) (\S+\.\w+)/.exec(code)[1], code]));
}

/**
 * Writes a project for the current test, with each `.ts` file also as JavaScript, and returns its folder.
 * It can import Headwater as it is built, and the packages at `packagePaths`.
 */
export function writeProject(files, packagePaths) {
  const { path, remove } = temporaryFolder();
  afterwards(remove);
  const links = packagePaths.map((from) => [from.split('node_modules/').at(-1), from]);
  for (const [name, from] of [['headwater-sse', '.'], ...links]) {
    mkdirSync(dirname(`${path}/node_modules/${name}`), { recursive: true });
    symlinkSync(resolve(from), `${path}/node_modules/${name}`);
  }

  const compilerOptions = { target: 'es2022', module: 'preserve' };
  for (const [name, code] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    writeFileSync(`${path}/${name}`, code);
    if (!/(?<!\.d)\.ts$/.test(name)) continue;
    writeFileSync(`${path}/${name.slice(0, -2)}js`, ts.transpileModule(code, { compilerOptions }).outputText);
  }
  return path;
}

/** Type-checks some files of a project, strictly. */
export function typeErrorsOf(folder, names) {
  const options = {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    jsx: ts.JsxEmit.ReactJSX,
    typeRoots: [resolve('node_modules/@types')],
    types: ['node'],
  };
  const program = ts.createProgram(
    names.map((name) => `${folder}/${name}`),
    options,
  );
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(options));
}
