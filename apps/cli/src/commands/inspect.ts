import { listSome, shorten } from "@estimand/formula";
import { describeColumns, describeValues, type FileTable, type ReadOptions } from "@estimand/io";
import { readTableFile } from "@estimand/io/node";
import { toJson } from "@estimand/registry";
import { alignColumns, plainText } from "@estimand/report";
import { readArguments, usageError, wantsHelp } from "../arguments";
import type { Command } from "../catalogue";
import { flagsHelp, printHelp } from "../help";
import { inputFlags } from "../input";
import { jsonFlag, tell } from "../output";

const USAGE = "Usage: estimand inspect FILE [options]";
const FORMATS = {
  delimited: "delimited text",
  json: "JSON",
  "json-lines": "JSON Lines",
  xlsx: "xlsx workbook",
  parquet: "Parquet",
};

function overviewOf({ source, rowCount, names }: FileTable): string[] {
  const facts = {
    Format: FORMATS[source.format],
    Encoding: source.encoding,
    Separator: source.separator,
    "Decimal mark": source.decimal,
    Sheet: source.sheet && `${source.sheet} (of ${listSome(source.sheets ?? [], 20)})`,
    Header: source.headerLine === undefined ? undefined : source.headerLine > 0 ? `line ${source.headerLine}` : "none",
    Rows: rowCount,
    Columns: names.length,
  };
  return Object.entries(facts).flatMap(([label, fact]) =>
    fact === undefined ? [] : label.padEnd(14) + plainText(String(fact)),
  );
}

export const command: Command = async (args) => {
  if (wantsHelp(args)) {
    const summary =
      "Shows how a data file is understood: its format, and each column's type, levels and missing values.";
    return printHelp(`${USAGE}\n\n${summary}`, flagsHelp("Input", inputFlags), flagsHelp("Output", [jsonFlag]));
  }
  const { own, input, files } = readArguments(args, { own: [jsonFlag], input: inputFlags }, 1);
  if (files.length === 0) throw usageError(`Give a data file. ${USAGE}`);
  const table = await readTableFile(files[0], input as ReadOptions);
  const columns = describeColumns(table);
  if (own.json) return void process.stdout.write(`${toJson({ ...table.source, rows: table.rowCount, columns })}\n`);

  const lines = alignColumns([
    { heading: "column", cells: columns.map(({ name }) => shorten(name, 60)), numeric: false },
    { heading: "type", cells: columns.map(({ type }) => type), numeric: false },
    { heading: "missing", cells: columns.map(({ missing }) => String(missing)), numeric: true },
    {
      heading: "values",
      cells: columns.map((column) => (column.problem ? "see the warning" : describeValues(column))),
      numeric: false,
    },
  ]);
  process.stdout.write(`${[...overviewOf(table), "", ...lines].join("\n")}\n`);
  for (const note of [...table.source.notes, ...columns.flatMap((column) => column.note ?? [])]) tell("note", note);
  for (const { problem } of columns) if (problem) tell("warning", problem);
};
