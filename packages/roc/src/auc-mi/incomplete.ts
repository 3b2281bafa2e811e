import { columnOf, indexRange, indicesWhere, type Matrix } from "@estimand/core-linalg";

/** Column 0 of the data is the intercept, and column 1 the status. */
export const STATUS_COLUMN = 1;

/** A standardised number, or the 0/1 indicators of every level of a category but the first. */
export interface Variable {
  columns: number[];
  categorical: boolean;
}

/** The data of an imputation model, with NaN in the gaps. The status is the first variable. */
export interface Incomplete {
  data: Matrix;
  variables: Variable[];
}

export interface Gaps extends Variable {
  seen: Int32Array;
  unseen: Int32Array;
  /** Every column of the other variables, and the intercept. */
  predictors: number[];
}

export function gapsOf({ data }: Incomplete, variable: Variable): Gaps {
  const values = columnOf(data, variable.columns[0]);
  return {
    ...variable,
    seen: indicesWhere(data.rows, (i) => !Number.isNaN(values[i])),
    unseen: indicesWhere(data.rows, (i) => Number.isNaN(values[i])),
    predictors: [...indexRange(data.cols)].filter((j) => !variable.columns.includes(j)),
  };
}

export function writeColumn({ data, cols }: Matrix, column: number, rows: Int32Array, values: ArrayLike<number>): void {
  for (let k = 0; k < rows.length; k++) data[rows[k] * cols + column] = values[k];
}
