import type { OptionSpec, ValueType } from "@estimand/registry";
import type { ReadOptions } from "./types";

function spec(name: keyof ReadOptions, type: ValueType, description: string): OptionSpec {
  return { name, type, description, required: false };
}

/** `ReadOptions` as flags and forms need them. */
export const READ_OPTIONS: OptionSpec[] = [
  spec("sheet", { kind: "text" }, "A workbook's sheet, by name or number"),
  spec("encoding", { kind: "text" }, "The file's encoding, such as windows-1251 or shift_jis"),
  spec("separator", { kind: "text" }, "One character, or tab, whitespace or none"),
  spec("decimal", { kind: "choice", choices: ["point", "comma"] }, "The decimal mark"),
  spec("dateOrder", { kind: "choice", choices: ["dmy", "mdy", "ymd"] }, "How to read a date like 01/02/2024"),
  spec("na", { kind: "list", of: { kind: "text" } }, "More spellings of a missing value, such as -99"),
  spec("asText", { kind: "list", of: { kind: "text" } }, "Columns whose cells are levels, just as written"),
  spec("headerLine", { kind: "integer" }, "The line of column names; 0 if there is none"),
  spec("skipLines", { kind: "list", of: { kind: "integer" } }, "Lines that are not data, such as units or totals"),
];
