import { cholesky, dot, independentColumns, matrix, type Matrix } from "@estimand/core-linalg";
import { FitError } from "@estimand/registry";
import { residualColumns, transformed, type Residuals } from "../model/residuals";

/** Mean cross products, with divisor n. */
export function covarianceOf(errors: Float64Array[]): Matrix {
  const size = errors.length;
  const sigma = matrix(size, size);
  for (let a = 0; a < size; a++)
    for (let b = 0; b <= a; b++)
      sigma.data[a * size + b] = sigma.data[b * size + a] = dot(errors[a], errors[b]) / errors[a].length;
  return sigma;
}

export function errorCovariance(residuals: Residuals, theta: Float64Array): Matrix {
  return covarianceOf(residualColumns(residuals, theta));
}

/** Refuses errors of which one is exactly 0, or a combination of the others. */
export function expectFullRank(sigma: Matrix): Matrix {
  const kept = independentColumns(sigma, 1e-9);
  const lost = Array.from({ length: sigma.rows }, (_, m) => m).find((m) => !kept.includes(m));
  if (lost === undefined) return cholesky(sigma) as Matrix;
  throw new FitError(
    "singular-covariance",
    `The errors of equation ${lost + 1} are 0 or are determined by those before it, as when shares sum to one or an equation is an identity. Leave that equation out.`,
  );
}

/** Each row's equations multiplied by L⁻¹, where LL' is the errors' covariance. */
export function decorrelated(residuals: Residuals, { cols, data }: Matrix): Residuals {
  return transformed(residuals, (block, _, count) => {
    block.forEach((columns, m) =>
      columns.forEach((column, j) => {
        for (let k = 0; k < m; k++) {
          const share = data[m * cols + k];
          const earlier = block[k][j];
          for (let i = 0; i < count; i++) column[i] -= share * earlier[i];
        }
        const factor = 1 / data[m * cols + m];
        for (let i = 0; i < count; i++) column[i] *= factor;
      }),
    );
  });
}

export function oneEquation(residuals: Residuals, m: number): Residuals {
  return {
    ...residuals,
    equations: 1,
    uses: [residuals.uses[m]],
    stream: (theta, visit) => residuals.stream(theta, (block, from, count) => visit([block[m]], from, count)),
  };
}
