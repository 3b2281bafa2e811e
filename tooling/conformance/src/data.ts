import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { toColumns, toTable } from "@estimand/formula";
import { splitPlainCsv } from "@estimand/registry";
import { test } from "vitest";

const CONFORMANCE = fileURLToPath(new URL("../", import.meta.url));
const PACKAGES = join(CONFORMANCE, "../../packages");
const SHARED = join(CONFORMANCE, "../../../shared");

type Columns = ReturnType<typeof toColumns>;

export function columnsOf(csv: string): Columns {
  return toColumns(toTable(splitPlainCsv(csv)));
}

/** `NAME.csv`, from `tooling/conformance/data` or from the package that bundles it. */
export function studyData(name: string): Columns {
  const bundled = readdirSync(PACKAGES).map((folder) => join(PACKAGES, folder, "src/data"));
  const files = [join(CONFORMANCE, "data"), ...bundled].map((folder) => join(folder, `${name}.csv`));
  const file = files.find((path) => existsSync(path));
  if (!file) throw new Error(`${name}.csv is neither in tooling/conformance/data nor in a package's src/data.`);
  return columnsOf(readFileSync(file, "utf8"));
}

/** `tooling/conformance/reference/NAME.json`. */
export function referenceValues(name: string): unknown {
  return JSON.parse(readFileSync(join(CONFORMANCE, "reference", `${name}.json`), "utf8"));
}

/** For a test that reads data which may not ship with the project: it shows as skipped where `../shared` is absent. */
export const sharedTest: (name: string, body: () => unknown) => void = test.skipIf(!existsSync(SHARED));

export function sharedText(path: string): string {
  return readFileSync(join(SHARED, path), "utf8");
}

/** `../shared/data/NAME.csv`. Call it inside a `sharedTest`. */
export function sharedData(name: string): Columns {
  return columnsOf(sharedText(`data/${name}.csv`));
}
