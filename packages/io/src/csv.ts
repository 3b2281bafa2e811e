import { columnFromCells, InputError, quote, tableOf, type Table } from "@estimand/formula";
import { inferSchema, initParser } from "udsv";

/** Reads comma-separated text with a header row. */
export function readCsv(text: string): Table {
  const body = text
    .replace(/^\uFEFF/, "")
    .replace(/\r\n?/g, "\n")
    .trim();
  if (body === "") throw new InputError("no-rows", "The file is empty.");
  const schema = inferSchema(body, { col: ",", row: "\n", encl: '"' });
  const names = schema.cols.map(({ name }) => name.trim());
  const repeated = names.find((name, j) => names.indexOf(name) !== j);
  if (repeated !== undefined) throw new InputError("bad-file", `Two columns are named ${quote(repeated)}.`);
  const rows = initParser(schema).stringArrs<string[]>(body);
  return tableOf(
    names,
    names.map((name, j) =>
      columnFromCells(
        name,
        rows.map((row) => row[j]),
      ),
    ),
    rows.length,
  );
}
