import { readdirSync } from 'node:fs';
import ts from 'typescript';

const TYPES = 'dist/types/esm';
/** These describe other people's objects, whose members are documented where they are defined. */
const FOREIGN_SHAPES = ['EventSourceFetchInit', 'FetchInit', 'NodeRequest', 'NodeResponse', 'RedisClient'];

/**
 * Reads the built declarations. Gives a report of every public name and every type that one refers to,
 * and the names that have no doc comment.
 */
export function readApi() {
  const entries = readdirSync(`${TYPES}/entries`).map((file) => `${TYPES}/entries/${file}`);
  const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const print = (node) =>
    printer
      .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
      .replace(/^(export )?(declare )?/, '')
      .replace(/^ *private .*\n/gm, '');

  const statements = new Set();
  function collect(node) {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    for (const declaration of (symbol && resolve(symbol).declarations) || []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const isOurs =
        statement.getSourceFile().fileName.includes(TYPES) && ts.isSourceFile(statement.parent ?? node);
      if (isOurs && !ts.isModuleDeclaration(statement) && !statements.has(statement)) {
        statements.add(statement);
        collect(statement);
      }
    }
    node.forEachChild(collect);
  }

  const undocumented = [];
  function checkComment(symbol, name) {
    if (!symbol.getDocumentationComment(checker).length) undocumented.push(name);
  }
  function checkMembers(symbol, owner) {
    if (FOREIGN_SHAPES.includes(owner)) return;
    for (const member of checker.getDeclaredTypeOfSymbol(symbol).getProperties()) {
      const [declaration] = member.declarations ?? [];
      const isPrivate = declaration && ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private;
      if (declaration?.getSourceFile().fileName.includes(TYPES) && !isPrivate)
        checkComment(member, `${owner}.${member.name}`);
    }
  }

  const sections = entries.map((entry) => {
    const file = program.getSourceFile(entry);
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(file));
    const lines = exported.map((symbol) => {
      const target = resolve(symbol);
      collect(symbol.declarations[0]);
      checkComment(target, symbol.name);
      checkMembers(target, symbol.name);
      const isValue =
        target.flags & ts.SymbolFlags.Value && !ts.isTypeOnlyExportDeclaration(symbol.declarations[0]);
      return `${isValue ? '' : 'type '}${symbol.name}${symbol.name === target.name ? '' : ` = ${target.name}`}`;
    });
    const additions = file.statements.filter(ts.isModuleDeclaration);
    additions.forEach(collect);
    const path = entry.replace(/.*\/(\w+)\.d\.ts/, 'headwater-sse/$1').replace('/index', '');
    return [`// ${path}`, ...lines.sort(), ...additions.map(print)].join('\n');
  });

  const declarations = [...statements].map(print).sort();
  return { report: `${[...sections, '// Declarations', ...declarations].join('\n\n')}\n`, undocumented };
}
