// Whatever a release exported, and every flag of its commands, must still be there. Additions are free.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readApi } from "@estimand/build/api";
import { expect, test } from "vitest";
import { ROOT } from "./install.fixture";

const FILE = join(ROOT, "tooling/release/interface.jsonl");
const tokensOf = (code) => code.replace(/\/\*.*?\*\/|\/\/.*?$/gms, "").match(/[\w-]+|[^\w\s;,]/g) ?? [];

/** Whether `current` is `released` with, at most, things added. */
function extend(released, current) {
  const rest = tokensOf(current).values();
  const reaches = (wanted) => {
    for (let next = rest.next(); !next.done; next = rest.next()) if (next.value === wanted) return true;
    return false;
  };
  return tokensOf(released).every(reaches);
}

function currentInterface() {
  const exported = readApi(ROOT).flatMap(({ specifier, items }) =>
    items.map(({ name, declaration }) => [
      `${specifier} ${name}`,
      declaration.replace(/\/\*.*?\*\/|\/\/.*?$/gms, "").replace(/\s+/g, " "),
    ]),
  );
  const help = (...args) =>
    execFileSync(process.execPath, [join(ROOT, "apps/cli/dist/estimand.js"), ...args, "--help"], { encoding: "utf8" });
  // The conformance suite holds each estimator's own options, so one estimator stands for all.
  const commands = ["cox", ...new Set([...help().matchAll(/^ {2}estimand ([a-z-]+)/gm)].map(([, name]) => name))];
  const flags = commands.flatMap((name) =>
    ["", ...(help(name).match(/(?<=^ {2}(-\w, )?)--[\w[\]-]+/gm) ?? [])].map((flag) => [
      `estimand ${name} ${flag}`.trim(),
      "",
    ]),
  );
  return new Map([...exported, ...flags]);
}

test("a declaration may gain a part, and may not lose or change one", () => {
  const released = "function f(a: number): Fit;";
  const verdicts = ["function f(a: number, b?: string): Fit;", "function f(): Fit;", "function f(a: string): Fit;"].map(
    (current) => extend(released, current),
  );
  expect(verdicts).toEqual([true, false, false]);
});

test("the released exports and flags are all there", { timeout: 300_000 }, () => {
  const current = currentInterface();
  const lines = readFileSync(FILE, "utf8").trim().split("\n");
  const broken = lines
    .map((line) => JSON.parse(line))
    .filter(([name, declaration]) => !current.has(name) || !extend(declaration, current.get(name)));
  expect(broken).toEqual([]);
  if (process.env.RECORD_RELEASE)
    writeFileSync(FILE, [...current].map((entry) => `${JSON.stringify(entry)}\n`).join(""));
});
