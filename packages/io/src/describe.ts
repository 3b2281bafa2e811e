import { formatDate, isMissing, listSome, shorten, type Column, type Table } from "@estimand/formula";

/** What a column was understood to hold. */
export interface ColumnSummary {
  name: string;
  /** A model that uses an `unclear` column stops with its `problem`. */
  type: "number" | "date" | "logical" | "text" | "unclear";
  missing: number;
  /** The least and greatest number or date, where there is one. */
  range?: [number, number] | [string, string];
  /** In order, the reference first. */
  levels?: { level: string; count: number }[];
  problem?: string;
  note?: string;
}

function contentsOf(column: Column): Pick<ColumnSummary, "type" | "range" | "levels" | "problem"> {
  if (column.kind === "factor") {
    if (column.problem) return { type: "unclear", problem: column.problem.message };
    const levels = column.levels.map((level) => ({ level, count: 0 }));
    for (const code of column.codes) if (code >= 0) levels[code].count++;
    return { type: "text", levels };
  }
  let [least, most, trues, falses] = [Infinity, -Infinity, 0, 0];
  for (const value of column.values) {
    if (value < least) least = value;
    if (value > most) most = value;
    if (value === 1) trues++;
    if (value === 0) falses++;
  }
  if (column.logical)
    return {
      type: "logical",
      levels: [
        { level: "FALSE", count: falses },
        { level: "TRUE", count: trues },
      ],
    };
  if (least > most) return { type: "number" };
  return column.date
    ? { type: "date", range: [formatDate(least), formatDate(most)] }
    : { type: "number", range: [least, most] };
}

export function describeColumns({ names, columns, rowCount }: Table): ColumnSummary[] {
  return columns.map((column, j) => {
    let missing = 0;
    for (let row = 0; row < rowCount; row++) if (isMissing(column, row)) missing++;
    return { name: names[j], ...contentsOf(column), missing, ...(column.note && { note: column.note }) };
  });
}

/** A column's range or first levels, in a line. */
export function describeValues({ range, levels }: ColumnSummary): string {
  if (range)
    return range
      .map((end) => (typeof end === "string" || Number.isInteger(end) ? end : Number(end.toPrecision(6))))
      .join(" to ");
  if (!levels) return "";
  const counted = levels.map(({ level, count }) => `${shorten(level, 24)} (${count})`);
  return `${levels.length} ${levels.length === 1 ? "level" : "levels"}: ${listSome(counted, 6)}`;
}
