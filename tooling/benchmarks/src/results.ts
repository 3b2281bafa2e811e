import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./places";

/** Keeps six digits, which is more than any measurement here has. */
const rounded = (_key: string, value: unknown): unknown =>
  typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value;

/** Replaces the lines of `results/NAME.jsonl` that have this id. One line each, sorted, keeps merges simple. */
export function recordResults(name: string, id: string, entries: object[]): void {
  const path = join(ROOT, "tooling/benchmarks/results", `${name}.jsonl`);
  const others = (existsSync(path) ? readFileSync(path, "utf8").split("\n") : []).filter(
    (line) => line && JSON.parse(line).id !== id,
  );
  const lines = [...others, ...entries.map((entry) => JSON.stringify({ id, ...entry }, rounded))];
  writeFileSync(path, `${lines.sort().join("\n")}\n`);
}
