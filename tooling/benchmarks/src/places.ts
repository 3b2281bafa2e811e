import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { toColumns, toTable } from "@estimand/formula";
import { splitPlainCsv, type Columns } from "@estimand/registry";

function findRoot(folder: string): string {
  return existsSync(join(folder, "pnpm-workspace.yaml")) || dirname(folder) === folder
    ? folder
    : findRoot(dirname(folder));
}

export const ROOT: string = findRoot(dirname(fileURLToPath(import.meta.url)));
export const CLI: string = join(ROOT, "apps/cli/dist/estimand.js");

/** A CSV by its path from the project's root. A benchmark whose file is absent is skipped. */
export function dataFile(path: string): Columns {
  return toColumns(toTable(splitPlainCsv(readFileSync(join(ROOT, path), "utf8"))));
}
