import ts from "typescript";
import type { DescribedEstimator, DescribedOption } from "./estimators";

const { factory } = ts;

/** The registry's `Estimator`, under a name that no source file uses. */
const ESTIMATOR = "DocumentedEstimator";
/** Where `Estimator<In, Out, Model, PredictIn>` has the options that a caller gives. */
const ARGUMENT_OF = { options: 0, predictOptions: 3 };

/**
 * Puts each option's description where an editor finds it, by turning an estimator's `In` into
 * `In & { ties?: unknown }` with a doc comment on each member. That changes no option's type, whatever `In` is made of.
 */
export function optionDocs(
  program: ts.Program,
  estimators: DescribedEstimator[],
): ts.TransformerFactory<ts.SourceFile | ts.Bundle> {
  const checker = program.getTypeChecker();
  const byDeclaration = new Map(estimators.map((estimator) => [declarationOf(program, estimator), estimator]));
  return (context) => {
    const visit = (node: ts.Node): ts.Node => {
      if (!ts.isVariableDeclaration(node)) return ts.visitEachChild(node, visit, context);
      const original = ts.getOriginalNode(node);
      const estimator = byDeclaration.get(original);
      if (!estimator || !node.type) return node;
      const { target } = checker.getTypeAtLocation(original) as ts.TypeReference;
      const type = documented(node.type, target.typeParameters?.length ?? 0, estimator);
      return factory.updateVariableDeclaration(node, node.name, undefined, type, undefined);
    };
    return (file) => {
      const visited = ts.visitEachChild(file, visit, context);
      if (visited === file || !ts.isSourceFile(visited)) return file;
      return factory.updateSourceFile(visited, [estimatorImport(), ...visited.statements]);
    };
  };
}

function declarationOf(program: ts.Program, { entry, name }: DescribedEstimator): ts.Node {
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry) as ts.SourceFile) as ts.Symbol;
  const exported = checker.tryGetMemberInModuleExports(name, module) as ts.Symbol;
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  if (checker.getTypeOfSymbol(symbol).getSymbol()?.name !== "Estimator") {
    throw new Error(`${name} must have the type that defineEstimator returns, or its options cannot be documented.`);
  }
  return symbol.valueDeclaration as ts.Node;
}

function estimatorImport(): ts.Statement {
  const name = factory.createImportSpecifier(
    false,
    factory.createIdentifier("Estimator"),
    factory.createIdentifier(ESTIMATOR),
  );
  const clause = factory.createImportClause(ts.SyntaxKind.TypeKeyword, undefined, factory.createNamedImports([name]));
  return factory.createImportDeclaration(undefined, clause, factory.createStringLiteral("@estimand/registry"));
}

/** `Declared extends Estimator<infer T0, ...> ? Estimator<T0 & Comments, ...> : never`, which sees through an alias. */
function documented(declared: ts.TypeNode, argumentCount: number, estimator: DescribedEstimator): ts.TypeNode {
  const names = Array.from({ length: argumentCount }, (_, k) => `T${k}`);
  const inferred = names.map((name) =>
    factory.createInferTypeNode(factory.createTypeParameterDeclaration(undefined, name)),
  );
  const parts: ts.TypeNode[] = names.map((name) => factory.createTypeReferenceNode(name));
  for (const kind of ["options", "predictOptions"] as const) {
    const comments = factory.createTypeLiteralNode(estimator[kind].map(memberOf));
    parts[ARGUMENT_OF[kind]] = factory.createIntersectionTypeNode([parts[ARGUMENT_OF[kind]], comments]);
  }
  return factory.createConditionalTypeNode(
    declared,
    factory.createTypeReferenceNode(ESTIMATOR, inferred),
    factory.createTypeReferenceNode(ESTIMATOR, parts),
    factory.createKeywordTypeNode(ts.SyntaxKind.NeverKeyword),
  );
}

function memberOf(option: DescribedOption): ts.TypeElement {
  const member = factory.createPropertySignature(
    undefined,
    option.name,
    factory.createToken(ts.SyntaxKind.QuestionToken),
    factory.createKeywordTypeNode(ts.SyntaxKind.UnknownKeyword),
  );
  const lines = option.description.split("\n");
  if (option.aliasOf) lines.push("", `Another name for \`${option.aliasOf}\`.`);
  if (option.default !== undefined) lines.push(`@default ${literalOf(option.default)}`);
  const body = lines.map((line) => ` * ${line.replaceAll("*/", "*\\/")}\n`).join("");
  return ts.addSyntheticLeadingComment(member, ts.SyntaxKind.MultiLineCommentTrivia, `*\n${body} `, true);
}

/** JSON has no Infinity. */
function literalOf(value: unknown): string {
  return typeof value === "number" ? String(value) : JSON.stringify(value);
}
