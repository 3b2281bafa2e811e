import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const CLI = pathOf("../dist/estimand.js");

/** A scratch folder for a test file, and a way to run the built command in it. */
export function workbench() {
  const folder = mkdtempSync(join(tmpdir(), "estimand-"));
  afterAll(() => rmSync(folder, { recursive: true }));
  const estimand = (args, input) =>
    spawnSync(process.execPath, [CLI, ...args], {
      cwd: folder,
      input,
      encoding: "utf8",
      maxBuffer: 2 ** 28,
      timeout: 60_000,
    });
  return { folder, estimand };
}
