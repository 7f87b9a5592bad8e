import { resolve } from 'node:path';
import ts from 'typescript';

/** Compiles samples as files of a package, strictly. */
export function typeErrorsIn(samples, folder) {
  const files = new Map(samples.map((code, index) => [resolve(folder, `${index}.ts`), code]));
  const options = {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    paths: { 'headwater-sse/*': [resolve('dist/types/esm/entries/*.d.ts')] },
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...files.keys()], options, host);
  return ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));
}
