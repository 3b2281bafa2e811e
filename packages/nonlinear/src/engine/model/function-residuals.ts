import { indexRange, take } from "@estimand/core-linalg";
import { BLOCK_ROWS } from "@estimand/formula";
import { blockOf, type Residuals } from "./residuals";

/** The residuals of each equation in the given rows. */
export type RowsFunction = (theta: Float64Array, rows: Int32Array) => Float64Array[];

const RELATIVE_STEP = 6e-6;

/** Central differences in parameter j, with a wider step where the parameter is too near 0 to move the values. */
export function differenced(
  f: (theta: Float64Array) => Float64Array[],
  theta: Float64Array,
  j: number,
  values: Float64Array[],
): Float64Array[] {
  const largest = (columns: Float64Array[]): number =>
    Math.max(...columns.map((column) => column.reduce((most, value) => Math.max(most, Math.abs(value)), 0)));
  for (let step = RELATIVE_STEP * (Math.abs(theta[j]) || 1); ; step = Math.min(RELATIVE_STEP, 100 * step)) {
    const high = theta[j] + step;
    const low = theta[j] - step;
    const ahead = f(theta.with(j, high));
    const behind = f(theta.with(j, low));
    const slopes = ahead.map((column, m) => column.map((value, i) => (value - behind[m][i]) / (high - low)));
    if (step >= RELATIVE_STEP || !(step * largest(slopes) < 1e-7 * largest(values))) return slopes;
  }
}

/** Residuals from a JavaScript function, with slopes by central differences. */
export function functionResiduals(
  f: RowsFunction,
  shape: { n: number; equations: number; parameters: number },
  inputs: readonly Float64Array[] = [],
  rows: Int32Array = indexRange(shape.n),
): Residuals {
  const { equations, parameters } = shape;
  const n = rows.length;
  const block = blockOf(equations, parameters + 1, n);
  const all = [...indexRange(parameters)];
  return {
    ...shape,
    n,
    inputs,
    linear: [],
    uses: block.map(() => all),
    stream(theta, visit) {
      const values = f(theta, rows);
      const whole = [...all.map((j) => differenced((moved) => f(moved, rows), theta, j, values)), values];
      for (let from = 0; from < n; from += BLOCK_ROWS) {
        const count = Math.min(BLOCK_ROWS, n - from);
        block.forEach((columns, m) =>
          columns.forEach((column, j) => column.set(whole[j][m].subarray(from, from + count))),
        );
        visit(block, from, count);
      }
    },
    rows: (indices) => functionResiduals(f, shape, inputs, Int32Array.from(take(rows, indices))),
    secondOrder: () => undefined,
  };
}
