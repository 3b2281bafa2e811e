import type { Frame } from "@estimand/formula";
import type { Coefficient } from "@estimand/registry";

/** A coefficient's own test would ignore the search, so it is left out. */
export function withoutTest(coefficient: Coefficient): Coefficient {
  return { ...coefficient, statistic: NaN, pValue: NaN };
}

/** Labels the terms such as `arm:after`, which are what a change adds to the effects of some design columns. */
export function changeLabels({ table }: Frame, columns: string[], side: "after" | "above"): Record<string, string> {
  const labelOf = (column: string): string => table.ledger.labels?.get(column) ?? column;
  return Object.fromEntries(columns.map((column) => [`${column}:${side}`, `${labelOf(column)}, change ${side}`]));
}
