import { columnOf, crossProduct, fromColumns, multiplyVector, symmetricEigen } from "@estimand/core-linalg";
import { blockOf, type Residuals } from "../model/residuals";

/** The leading left singular vectors of the columns, uncentred; fewer than `count` where the columns span less. */
export function leadingComponents(columns: Float64Array[], count: number): Float64Array[] {
  const candidates = fromColumns(columns);
  const { values, vectors } = symmetricEigen(crossProduct(candidates));
  return [...values.keys()]
    .filter((k) => k < count && values[k] > 1e-13 * values[0])
    .map((k) => {
      const direction = columnOf(vectors, k);
      const sign = Math.sign(direction.reduce((total, value) => total + value, 0)) || 1;
      return multiplyVector(candidates, direction).map((value) => (sign * value) / Math.sqrt(values[k]));
    });
}

/** The model with each regressor added, times a further parameter. */
export function withRegressors(residuals: Residuals, regressors: Float64Array[]): Residuals {
  const p = residuals.parameters;
  const [extra] = blockOf(1, regressors.length, residuals.n);
  const added = regressors.map((_, k) => p + k);
  return {
    ...residuals,
    parameters: p + regressors.length,
    linear: [...residuals.linear, ...added],
    uses: [[...residuals.uses[0], ...added]],
    stream: (theta, visit) =>
      residuals.stream(theta, ([columns], from, count) => {
        regressors.forEach((values, k) => {
          for (let i = 0; i < count; i++) columns[p][i] += theta[p + k] * (extra[k][i] = values[from + i]);
        });
        visit([[...columns.slice(0, p), ...extra, columns[p]]], from, count);
      }),
    rows: (indices) =>
      withRegressors(
        residuals.rows(indices),
        regressors.map((values) => Float64Array.from(indices, (i) => values[i])),
      ),
    secondOrder: () => undefined,
  };
}
