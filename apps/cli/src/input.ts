import type { ReadOptions } from "@estimand/io";
import { readTableFile } from "@estimand/io/node";
import type { OptionSpec, Table, ValueType } from "@estimand/registry";
import type { Values } from "./arguments";
import { tell } from "./output";

function inputFlag(name: keyof ReadOptions, type: ValueType, description: string): OptionSpec {
  return { name, type, description, required: false };
}

export const inputFlags: OptionSpec[] = [
  inputFlag("sheet", { kind: "text" }, "A workbook's sheet, by name or number"),
  inputFlag("encoding", { kind: "text" }, "The file's encoding, such as windows-1251 or shift_jis"),
  inputFlag("separator", { kind: "text" }, "One character, or tab, whitespace or none"),
  inputFlag("decimal", { kind: "choice", choices: ["point", "comma"] }, "The decimal mark"),
  inputFlag("dateOrder", { kind: "choice", choices: ["dmy", "mdy", "ymd"] }, "How to read a date like 01/02/2024"),
  inputFlag("na", { kind: "list", of: { kind: "text" } }, "More spellings of a missing value, such as -99"),
  inputFlag("asText", { kind: "list", of: { kind: "text" } }, "Columns whose cells are levels, just as written"),
  inputFlag("headerLine", { kind: "integer" }, "The line of column names; 0 if there is none"),
  inputFlag("skipLines", { kind: "list", of: { kind: "integer" } }, "Lines that are not data, such as units or totals"),
];

/** The table in a file, read as the input flags say. What was skipped or assumed is told unless `quiet`. */
export async function readInput(file: string, flags: Values, { quiet }: Values = {}): Promise<Table> {
  const table = await readTableFile(file, flags as ReadOptions);
  if (!quiet) for (const note of table.source.notes) tell("note", note);
  return table;
}
