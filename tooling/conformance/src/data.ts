import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { toColumns, toTable } from "@estimand/formula";
import { splitPlainCsv } from "@estimand/registry";
import { test, type TestAPI } from "vitest";

const SHARED = fileURLToPath(new URL("../../../../shared/", import.meta.url));

/** For a test that reads data which may not ship with the project: it shows as skipped where `../shared` is absent. */
export const sharedTest: Pick<TestAPI, "each"> & ((name: string, body: () => unknown) => void) = test.skipIf(
  !existsSync(SHARED),
);

export function columnsOf(csv: string): ReturnType<typeof toColumns> {
  return toColumns(toTable(splitPlainCsv(csv)));
}

export function sharedText(path: string): string {
  return readFileSync(SHARED + path, "utf8");
}

/** `../shared/data/NAME.csv`. Call it inside a `sharedTest`. */
export function sharedData(name: string): ReturnType<typeof toColumns> {
  return columnsOf(sharedText(`data/${name}.csv`));
}

/** `../shared/reference/NAME.json`. Call it inside a `sharedTest`. */
export function sharedReference(name: string): unknown {
  return JSON.parse(sharedText(`reference/${name}.json`));
}
