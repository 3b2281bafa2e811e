import { rmSync } from "node:fs";
import ts from "typescript";

/** Writes `dist/types`. Checking is `pnpm typecheck`'s job, once for the whole workspace. */
export function emitDeclarations(): void {
  rmSync("dist/types", { recursive: true, force: true });
  const { fileNames, options } = ts.parseJsonConfigFileContent(
    {
      extends: "../../tsconfig.base.json",
      compilerOptions: {
        declaration: true,
        emitDeclarationOnly: true,
        noCheck: true,
        rootDir: "src",
        outDir: "dist/types",
      },
      include: ["src"],
      exclude: ["**/*.test.ts", "**/*.fixture.ts"],
    },
    ts.sys,
    process.cwd(),
  );
  const host = ts.createCompilerHost(options);
  const { diagnostics } = ts
    .createProgram(fileNames, options, host)
    .emit(undefined, (path, text) => ts.sys.writeFile(path, withExtensions(text)));
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host));
}

/** Consumers on `moduleResolution: nodenext` need an extension on each relative import. */
function withExtensions(declarations: string): string {
  return declarations.replace(/(from |import\()"(\.\.?\/[^"]+)"/g, '$1"$2.js"');
}
