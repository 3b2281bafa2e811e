import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./places";

/** Keeps six digits, which is more than any measurement here has. */
const rounded = (_key: string, value: unknown): unknown =>
  typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value;

const pathOf = (name: string): string => join(ROOT, "tooling/benchmarks/results", `${name}.jsonl`);

export function readResults<Entry extends { id: string }>(name: string): Entry[] {
  const lines = existsSync(pathOf(name)) ? readFileSync(pathOf(name), "utf8").split("\n") : [];
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/** Replaces the lines of `results/NAME.jsonl` that have this id. One line each, sorted, keeps merges simple. */
export function recordResults(name: string, id: string, entries: object[]): void {
  const all = [...readResults(name).filter((entry) => entry.id !== id), ...entries.map((entry) => ({ id, ...entry }))];
  writeFileSync(
    pathOf(name),
    `${all
      .map((entry) => JSON.stringify(entry, rounded))
      .sort()
      .join("\n")}\n`,
  );
}
