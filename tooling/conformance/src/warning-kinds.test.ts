import { readdirSync, readFileSync } from "node:fs";
import { warningKind } from "@estimand/registry";
import { expect, test } from "vitest";

const PACKAGES = new URL("../../../packages/", import.meta.url);
/** As `warn("code", ...)`, and as a check's `{ code: "code", message }`. */
const RAISED = /\bwarn\(\s*"([a-z-]+)"|\bcode: "([a-z-]+)",\s*message\b/g;

test("every warning that the source can raise has a kind, whether or not a test meets it", () => {
  const codes = readdirSync(PACKAGES).flatMap((name) => {
    // Their coded problems are errors.
    if (["formula", "io"].includes(name)) return [];
    const folder = new URL(`${name}/src/`, PACKAGES);
    const files = readdirSync(folder, { recursive: true }).filter((path) => /(?<!\.test|\.fixture)\.ts$/.test(path));
    const source = files.map((path) => readFileSync(new URL(path, folder), "utf8")).join("\n");
    return Array.from(source.matchAll(RAISED), (match) => match[1] ?? match[2]);
  });
  expect(new Set(codes).size).toBeGreaterThan(100);
  expect(codes.filter((code) => warningKind(code) === "other")).toEqual([]);
});
