// Every TypeScript sample in the manual is compiled, and run against the built packages unless it is marked no-run.
// One marked continued carries on from the one before.
import { execFile } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { READ_OPTIONS } from "@estimand/io";
import { describeOptions, flagOf } from "@estimand/registry";
import ts from "typescript";
import { afterAll, beforeAll, expect, test } from "vitest";
import { loadEstimator } from "../src/estimators";
import { manifest } from "../src/generated/manifest";
import { exampleProgram } from "../src/snippets";
import { estimand, pathOf, ROOT } from "./site.fixture";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`),
  ...readdirSync(join(ROOT, "packages")).map((name) => `packages/${name}/README.md`),
  ...manifest.map(({ id, package: name }) => `packages/${name.replace("@estimand/", "")}/src/${id}/README.md`),
]
  .filter((path) => path.endsWith(".md"))
  .map((path) => ({ path, text: readFileSync(join(ROOT, path), "utf8") }));

const samples = [];
for (const { path, text } of pages) {
  for (const [, mark, code] of text.matchAll(/^```ts( no-run| continued)?\n(.*?)^```/gms)) {
    if (mark === " continued") samples.at(-1).code += code;
    else samples.push({ name: `${path.replace(/\W/g, "-")}-${samples.length}`, code, runs: !mark });
  }
}

const folder = pathOf("generated");
let diagnostics;

beforeAll(async () => {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  // The site's build has run these already.
  const examples = await Promise.all(
    manifest.map(async ({ id, package: name }) => {
      const estimator = await loadEstimator(id);
      return { name: `example-${id}`, code: exampleProgram(estimator, name, estimator.example.options) };
    }),
  );
  const files = [...samples, ...examples].map(({ name, code }) => {
    writeFileSync(join(folder, `${name}.ts`), `${code}\nexport {};\n`);
    return join(folder, `${name}.ts`);
  });
  const settings = { target: "es2023", module: "nodenext", strict: true, skipLibCheck: true, types: ["node"] };
  const { options } = ts.convertCompilerOptionsFromJson(settings, ROOT);
  const program = ts.createProgram(files, options);
  diagnostics = ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(options));
  program.emit();
  writeFileSync(join(folder, "trial.csv"), estimand("example-data", "cox"));
});
afterAll(() => rmSync(folder, { recursive: true }));

test("the samples compile against the published types", () => {
  expect(samples.length).toBeGreaterThan(10);
  expect(diagnostics).toBe("");
});

test.each(samples.filter(({ runs }) => runs))("$name runs", async ({ name }) => {
  const { stderr } = await promisify(execFile)(process.execPath, [`${name}.js`], { cwd: folder });
  expect(stderr).toBe("");
});

test("the guide to methods names every estimator", () => {
  const { text } = pages.find(({ path }) => path === "docs/methods.md");
  expect(manifest.filter(({ id }) => !text.includes(`/${id}/README.md`))).toEqual([]);
});

test("each command in the manual uses flags that its estimator has", async () => {
  const general = "json table report plot save quiet example help threads redis plugin n design replicates".split(" ");
  const unknown = [];
  for (const { path, text } of pages) {
    for (const [, id, rest] of text.replaceAll("\\\n", "").matchAll(/estimand (?:study )?([a-z-]+) ([^`\n&]*)/g)) {
      if (!manifest.some((entry) => entry.id === id)) continue;
      const specs = [...describeOptions((await loadEstimator(id)).options), ...READ_OPTIONS];
      const known = [...general, ...specs.map(({ name }) => name)].map(flagOf);
      for (const [flag] of rest.matchAll(/--[a-z][a-z0-9-]*/g))
        if (!known.includes(flag) && !known.includes(flag.replace("--no-", "--")))
          unknown.push(`${path}: ${id} ${flag}`);
    }
  }
  expect(unknown).toEqual([]);
});
