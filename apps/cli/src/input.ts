import type { ReadOptions } from "@estimand/io";
import { readTableFile } from "@estimand/io/node";
import type { Table } from "@estimand/registry";
import type { Values } from "./arguments";
import { tell } from "./output";

export { READ_OPTIONS as inputFlags } from "@estimand/io";

/** The table in a file, read as the input flags say. What was skipped or assumed is told unless `quiet`. */
export async function readInput(file: string, flags: Values, { quiet }: Values = {}): Promise<Table> {
  const table = await readTableFile(file, flags as ReadOptions);
  if (!quiet) for (const note of table.source.notes) tell("note", note);
  return table;
}
