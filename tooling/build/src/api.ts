import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";

export interface ApiItem {
  name: string;
  kind: "estimator" | "function" | "class" | "constant" | "type";
  /** As a declaration file would have it. */
  declaration: string;
  /** The doc comment's text, and its `@throws` and `@example` tags. */
  text: string;
  tags: { name: string; text: string }[];
}

export interface ApiEntry {
  /** The package's folder under `packages`. */
  folder: string;
  /** What a program imports: `@estimand/io/node`. */
  specifier: string;
  items: ApiItem[];
}

const FORMAT = ts.TypeFormatFlags.NoTruncation | ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope;

function entryPoints(root: string): (Omit<ApiEntry, "items"> & { file: string })[] {
  return readdirSync(join(root, "packages")).flatMap((folder) => {
    const { name, exports } = JSON.parse(readFileSync(join(root, "packages", folder, "package.json"), "utf8"));
    return Object.entries<Record<string, string>>(exports).flatMap(([path, { "@estimand/source": source }]) =>
      source ? { folder, specifier: name + path.slice(1), file: join(root, "packages", folder, source) } : [],
    );
  });
}

/** A function, constructor or method as written, without its body or its parameters' patterns and defaults. */
function headOf(node: ts.SignatureDeclaration, name: string, checker: ts.TypeChecker): string {
  const parameters = node.parameters.map((parameter, k) => {
    const label = ts.isIdentifier(parameter.name)
      ? parameter.name.text
      : parameter.initializer
        ? "options"
        : `argument${k + 1}`;
    const type =
      parameter.type?.getText() ?? checker.typeToString(checker.getTypeAtLocation(parameter), undefined, FORMAT);
    return `${parameter.dotDotDotToken ? "..." : ""}${label}${parameter.questionToken || parameter.initializer ? "?" : ""}: ${type}`;
  });
  const generics = node.typeParameters
    ? `<${node.typeParameters.map((parameter) => parameter.getText()).join(", ")}>`
    : "";
  return `${name}${generics}(${parameters.join(", ")})${node.type ? `: ${node.type.getText()}` : ""};`;
}

function classOf(node: ts.ClassDeclaration, name: string, checker: ts.TypeChecker): string {
  const isPublic = (member: ts.Declaration): boolean =>
    !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    !ts.getNameOfDeclaration(member)?.getText().startsWith("#");
  const field = (member: ts.NamedDeclaration): string =>
    `${member.name?.getText()}: ${checker.typeToString(checker.getTypeAtLocation(member), undefined, FORMAT)};`;
  const members = node.members.filter(isPublic).flatMap((member) => {
    const prefix = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Static ? "static " : "";
    if (ts.isMethodDeclaration(member)) return prefix + headOf(member, member.name.getText(), checker);
    if (!ts.isConstructorDeclaration(member)) return member.name ? prefix + field(member) : [];
    const fields = member.parameters.filter((one) => ts.isParameterPropertyDeclaration(one, member) && isPublic(one));
    return [headOf(member, "constructor", checker), ...fields.map(field)];
  });
  return `class ${name} {\n${members.map((line) => `  ${line}\n`).join("")}}`;
}

function declare(symbol: ts.Symbol, name: string, checker: ts.TypeChecker): Pick<ApiItem, "kind" | "declaration"> {
  const nodes = symbol.declarations ?? [];
  const [node] = nodes;
  if (ts.isClassDeclaration(node)) return { kind: "class", declaration: classOf(node, name, checker) };
  if (ts.isFunctionDeclaration(node)) {
    const overloads = nodes.filter(ts.isFunctionDeclaration).filter(({ body }) => !body || nodes.length === 1);
    return {
      kind: "function",
      declaration: overloads.map((one) => `function ${headOf(one, name, checker)}`).join("\n"),
    };
  }
  if (!ts.isVariableDeclaration(node)) return { kind: "type", declaration: node.getText().replace(/^export /, "") };
  const type = checker.getTypeOfSymbol(symbol);
  // Written out, an estimator's type is a page of schema types; its own page says it better.
  if (type.getSymbol()?.name === "Estimator") return { kind: "estimator", declaration: `const ${name}: Estimator;` };
  const written = node.type?.getText() ?? checker.typeToString(type);
  return { kind: "constant", declaration: `const ${name}: ${written};` };
}

/** Everything that the packages export, from their source. */
export function readApi(root: string): ApiEntry[] {
  const entries = entryPoints(root);
  const { config } = ts.readConfigFile(join(root, "tsconfig.json"), ts.sys.readFile);
  const { options, fileNames: ambient } = ts.parseJsonConfigFileContent(
    { ...config, include: [] },
    ts.sys,
    root,
    undefined,
    join(root, "tsconfig.json"),
  );
  const program = ts.createProgram([...ambient, ...entries.map(({ file }) => file)], options);
  const checker = program.getTypeChecker();
  return entries.map(({ file, ...entry }) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile) as ts.Symbol;
    const items = checker.getExportsOfModule(module).flatMap((exported) => {
      if (exported.name === "default") return [];
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      return {
        name: exported.name,
        ...declare(symbol, exported.name, checker),
        text: ts.displayPartsToString(symbol.getDocumentationComment(checker)),
        tags: symbol.getJsDocTags(checker).map(({ name, text }) => ({ name, text: ts.displayPartsToString(text) })),
      };
    });
    return { ...entry, items: items.sort((a, b) => a.name.localeCompare(b.name, "en")) };
  });
}
