import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));

/** A shell as a user has it: nothing of the package manager that started the tests. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(npm_(config_(user_agent|verify|recursive)|package|lifecycle|exec)|NODE_PATH|NODE_OPTIONS)/i.test(name),
  ),
);

/** An empty project outside the checkout, and a way to run programs in it. */
export function emptyProject() {
  const folder = mkdtempSync(join(tmpdir(), "estimand-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  const run = (program, ...args) => execFileSync(program, args, { cwd: folder, env, encoding: "utf8", stdio: "pipe" });
  const install = (...specs) => run("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...specs);
  return { folder, run, install };
}

export function expectWorkingCommand({ folder, run }) {
  const estimand = (...args) => run(join(folder, "node_modules/.bin/estimand"), ...args);
  writeFileSync(join(folder, "eruptions.csv"), estimand("example-data", "mable-density"));
  const fit = ["mable-density", "eruptions.csv", "-f", "~ eruptions", "--bootstrap", "20", "--json", "--threads"];
  expect(estimand(...fit, "2", "--report", "report.html")).toBe(estimand(...fit, "1"));
  expect(readFileSync(join(folder, "report.html"), "utf8")).toContain("<svg");
}
