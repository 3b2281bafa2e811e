import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readTableFile } from "@estimand/io/node";
import { Random } from "@estimand/probability";
import type { Columns } from "@estimand/registry";
import type { Benchmark } from "../speed/benchmark";

const COLUMNS = 12;
const BLOCK_ROWS = 50_000;

/** Writes a CSV of normal deviates, a block of rows over and over, and gives its path as a table of one cell. */
function csvFile(rows: number, digits: number): Columns {
  const folder = mkdtempSync(join(tmpdir(), "estimand-bench-"));
  process.once("exit", () => rmSync(folder, { recursive: true }));
  const path = join(folder, "data.csv");
  const file = openSync(path, "w");
  const line = (cell: (j: number) => string): string =>
    `${Array.from({ length: COLUMNS }, (_, j) => cell(j)).join()}\n`;
  const random = new Random(1);
  const block = Buffer.from(
    Array.from({ length: BLOCK_ROWS }, () => line(() => random.normal().toPrecision(digits))).join(""),
  );
  writeSync(
    file,
    line((j) => `x${j + 1}`),
  );
  for (let row = 0; row < rows; row += BLOCK_ROWS) writeSync(file, block);
  closeSync(file);
  return { path: [path] };
}

const run = async ({ path }: Columns): Promise<void> => void (await readTableFile(path[0] as string));

export const benchmarks: Benchmark[] = [
  {
    id: "input-csv",
    description: "A CSV of 1,000,000 rows by 12 numeric columns, at 7 digits",
    data: () => csvFile(1_000_000, 7),
    run,
    against: { name: "R read.csv", language: "r", packages: ["utils"], call: "fit <- read.csv(as.character(d$path))" },
    target: { ratio: 4, megabytes: 500 },
  },
  {
    id: "input-csv-linear",
    description: "The same shape at 17 digits, against ten times a tenth of the rows",
    data: () => csvFile(1_000_000, 17),
    run,
    against: { name: "100,000 rows, times ten", data: () => csvFile(100_000, 17), run, scale: 10 },
    target: { ratio: 0.7, megabytes: 500 },
  },
];
