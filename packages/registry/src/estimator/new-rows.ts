import { Frame, InputError, tableOf, type Expression, type Table } from "@estimand/formula";
import type { Row } from "../result/types";

/** The complete rows of the data to predict for. A model that needs no column can do without data. */
export function predictionFrame(table: Table | undefined, variables: readonly Expression[]): Frame {
  if (!table && variables.length > 0)
    throw new InputError("no-data", "This fit predicts from covariates, so it needs rows of data.");
  return new Frame(table ?? tableOf([], [], 1), variables, {}, true);
}

/**
 * Predictions in the order of the data, each with its `row` number. `rowsFor(i)` gives those of the frame's i-th row.
 * A row with a missing covariate keeps its place, with only its number. Name the rows' type as `Of` to keep it.
 */
export function predictEachRow<Of extends Row = Row>(
  frame: Frame,
  rowsFor: (i: number) => NoInfer<(Row & Of) | (Row & Of)[]>,
): (Row & Partial<Of>)[] {
  const predictions: Row[] = [];
  for (let row = 0, i = 0; row < frame.table.rowCount; row++) {
    const found = frame.rows[i] === row ? ([rowsFor(i++)].flat() as Row[]) : [{}];
    for (const values of found) predictions.push({ row: row + 1, ...values });
  }
  return predictions as (Row & Partial<Of>)[];
}
