import { readdirSync, rmSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import ts from "typescript";
import { describeEstimators } from "./estimators";
import { optionDocs } from "./option-docs";

const RELATIVE_IMPORT = /(from |import\()"(\.\.?\/[^"]+)"/g;

/**
 * Writes every package's `dist/types` from one program, which reads each source and library once. Checking is
 * `pnpm typecheck`'s job.
 */
export async function emitDeclarations(root: string): Promise<void> {
  const packages = join(root, "packages");
  const { fileNames, options } = ts.parseJsonConfigFileContent(
    {
      extends: "./tsconfig.base.json",
      compilerOptions: {
        declaration: true,
        emitDeclarationOnly: true,
        noCheck: true,
        customConditions: ["@estimand/source"],
      },
      include: ["packages/*/src"],
      exclude: ["**/*.test.ts", "**/*.fixture.ts"],
    },
    ts.sys,
    root,
  );
  const estimators = await describeEstimators(root);
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram(fileNames, options, host);

  for (const folder of readdirSync(packages)) {
    rmSync(join(packages, folder, "dist/types"), { recursive: true, force: true });
  }
  const write = (path: string, text: string): void => {
    const [folder, , ...rest] = relative(packages, path).split(sep);
    checkImports(path, text, join(packages, folder));
    ts.sys.writeFile(join(packages, folder, "dist/types", ...rest), withExtensions(text));
  };
  const { diagnostics } = program.emit(undefined, write, undefined, true, {
    afterDeclarations: [optionDocs(program, estimators)],
  });
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
}

/** The compiler names an inferred type by a relative path where it finds no other way, and no tarball holds that path. */
function checkImports(path: string, declarations: string, packageFolder: string): void {
  for (const [, , specifier] of declarations.matchAll(RELATIVE_IMPORT)) {
    if (resolve(dirname(path), specifier).startsWith(join(packageFolder, "src", sep))) continue;
    throw new Error(`${path} needs ${specifier}. Export that type from its package, and depend on the package.`);
  }
}

/** Consumers on `moduleResolution: nodenext` need an extension on each relative import. */
function withExtensions(declarations: string): string {
  return declarations.replace(RELATIVE_IMPORT, '$1"$2.js"');
}
