import { printName, toTable, type Table } from "@estimand/formula";
import { describeColumns, describeValues, READ_OPTIONS, readTable } from "@estimand/io";
import { loadEstimator } from "../../estimators";
import type { DataSource, DataView } from "../protocol";
import { readTexts } from "./fields";

export async function loadData(source: DataSource): Promise<{ name: string; table: Table; notes: string[] }> {
  if ("file" in source) {
    const table = await readTable(source.file, readTexts(READ_OPTIONS, source.reading));
    return { name: source.file.name, table, notes: table.source.notes };
  }
  const { description, data } = (await loadEstimator(source.exampleOf)).example;
  const notes = [`${description}. Data: ${data.credit.replace(/\.$/, "")}.`];
  return { name: data.name, table: toTable(await data.load()), notes };
}

export async function inspect(source: DataSource): Promise<DataView> {
  const { name, table, notes } = await loadData(source);
  const columns = describeColumns(table);
  return {
    name,
    rows: table.rowCount,
    columns: columns.map((column) => ({
      name: column.name,
      term: printName(column.name),
      type: column.type,
      missing: column.missing,
      values: column.problem ?? describeValues(column),
    })),
    notes: [...notes, ...columns.flatMap(({ note }) => note ?? [])],
  };
}
