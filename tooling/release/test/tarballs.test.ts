import { execFileSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createContext, runInContext } from "node:vm";
import { buildSync } from "esbuild";
import ts from "typescript";
import { expect, test } from "vitest";
import { emptyProject, expectWorkingCommand, ROOT } from "./install.fixture";

function pack(folder, ...packages) {
  for (const path of packages)
    execFileSync("pnpm", ["pack", "--pack-destination", folder], { cwd: join(ROOT, path), stdio: "pipe" });
  return readdirSync(folder).flatMap((name) => (name.endsWith(".tgz") ? `./${name}` : []));
}

const PROGRAM = `import { roc } from "@estimand/roc";

const data = { ill: [0, 0, 0, 1, 1, 1], marker: [1, 2, 4, 3, 5, 6] };
const auc: number = roc(data, { formula: "ill ~ marker" }).coefficients[0].estimate;
console.log(auc.toFixed(4));
// @ts-expect-error: the options are typed
export const wrong = () => roc(data, { formula: "ill ~ marker", variance: "none" });
`;
const NEEDED = ["core-linalg", "formula", "modelling", "optim", "probability", "registry", "roc"];

test("one domain installs alone, type-checks, runs, and bundles for a browser", { timeout: 300_000 }, () => {
  const { folder, run, install } = emptyProject();
  install(...pack(folder, ...NEEDED.map((name) => `packages/${name}`)));
  expect(readdirSync(join(folder, "node_modules/@estimand"))).toEqual(NEEDED);
  const others = readdirSync(join(folder, "node_modules")).filter(
    (name) => !/^(\.|@estimand$|ml-|is-any-array$)/.test(name),
  );
  expect(others).toEqual(["zod"]);

  const file = join(folder, "program.ts");
  writeFileSync(file, PROGRAM);
  const { options } = ts.convertCompilerOptionsFromJson(
    { target: "es2023", module: "nodenext", strict: true, types: [] },
    folder,
  );
  const program = ts.createProgram([file], options);
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(options))).toBe("");
  program.emit();
  // Eight of the nine pairs of a case and a control are in order.
  expect(run("node", "program.js")).toBe("0.8889\n");

  const [{ text }] = buildSync({
    entryPoints: [file],
    bundle: true,
    platform: "browser",
    format: "iife",
    write: false,
  }).outputFiles;
  const printed = [];
  runInContext(text, createContext({ console: { log: (line) => printed.push(line) }, atob, TextEncoder, TextDecoder }));
  expect(printed).toEqual(["0.8889"]);
});

test("the command's tarball has no dependencies, and fits on threads and writes a report", { timeout: 300_000 }, () => {
  const project = emptyProject();
  project.install("--offline", ...pack(project.folder, "apps/cli"));
  expectWorkingCommand(project);
});
