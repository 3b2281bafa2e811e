import { cholesky, matrix, solveLower, solveLowerTransposed, transpose, type Matrix } from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import type { GlmFamily } from "../regression/design";

export interface GlmProblem {
  family: GlmFamily;
  x: Matrix;
  y: Float64Array;
  offset: Float64Array;
  ridge: Float64Array;
}

// Both bound the squared length of a step in standard errors. The last step is still taken, so far less error is left.
const CLOSE = 1e-5;
const NEAR_ENOUGH_TO_KEEP_CURVATURE = 0.1;
const MOST_STEPS = 20;

function innerProduct(a: Float64Array, b: Float64Array, from: number): number {
  let even = 0;
  let odd = 0;
  let i = 0;
  for (; i + 1 < a.length; i += 2) {
    even += a[i] * b[from + i];
    odd += a[i + 1] * b[from + i + 1];
  }
  return i < a.length ? even + odd + a[i] * b[from + i] : even + odd;
}

/**
 * Refits a GLM under new weights by undamped Newton steps from `start`, and hands the rare fit whose steps do not shrink
 * to the guarded solver. With `rowsChange` it reads the rows afresh at each call.
 */
export function warmGlm(
  problem: GlmProblem,
  start: Float64Array,
  rowsChange: boolean,
): (weights: Float64Array) => Float64Array {
  const { family, x, y, offset, ridge } = problem;
  const { rows: n, cols: p } = x;
  const [means, firstMeans, work, scaled] = Array.from({ length: 4 }, () => new Float64Array(n));
  const [coefficients, step, columns] = [p, p, n * p].map((length) => new Float64Array(length));
  const information = matrix(p, p);
  const isLogistic = family === "binomial";

  const fillMeans = (at: Float64Array, out: Float64Array): void => {
    const { data } = x;
    for (let i = 0, from = 0; i < n; i++) {
      let predictor = offset[i];
      for (let j = 0; j < p; j++) predictor += data[from++] * at[j];
      out[i] = predictor;
    }
    if (isLogistic) for (let i = 0; i < n; i++) out[i] = 1 / (1 + Math.exp(-out[i]));
    else if (family === "poisson") for (let i = 0; i < n; i++) out[i] = Math.exp(out[i]);
  };
  const factorise = (weights: Float64Array, mean: Float64Array): Matrix | undefined => {
    if (family === "normal") work.set(weights);
    else for (let i = 0; i < n; i++) work[i] = weights[i] * mean[i] * (isLogistic ? 1 - mean[i] : 1);
    for (let j = 0; j < p; j++) {
      for (let i = 0, from = j * n; i < n; i++) scaled[i] = work[i] * columns[from + i];
      for (let k = 0; k <= j; k++) information.data[j * p + k] = innerProduct(scaled, columns, k * n);
      information.data[j * p + j] += ridge[j];
    }
    return cholesky(information);
  };
  const readRows = (): void => {
    columns.set(transpose(x).data);
    fillMeans(start, firstMeans);
  };
  readRows();

  return (weights) => {
    if (rowsChange) readRows();
    coefficients.set(start);
    let lower: Matrix | undefined;
    for (let steps = 0, last = Infinity; steps < MOST_STEPS; steps++) {
      const mean = steps === 0 ? firstMeans : means;
      if (last > NEAR_ENOUGH_TO_KEEP_CURVATURE || steps > 3) lower = factorise(weights, mean);
      if (!lower) break;
      for (let i = 0; i < n; i++) work[i] = weights[i] * (y[i] - mean[i]);
      for (let j = 0; j < p; j++) step[j] = innerProduct(work, columns, j * n) - ridge[j] * coefficients[j];
      const decrement = innerProduct(solveLower(lower, step), step, 0);
      if (!(decrement < last)) break;
      solveLowerTransposed(lower, step);
      let longest = 0;
      for (let j = 0; j < p; j++) {
        coefficients[j] += step[j];
        longest = Math.max(longest, Math.abs(step[j]));
      }
      // Under separation the decrement vanishes while the steps stay long.
      if (family === "normal" || (decrement < CLOSE && longest < 0.01)) return coefficients;
      last = decrement;
      fillMeans(coefficients, means);
    }
    const fit = fitGlm(x, y, { family, weights, offset, ridge, start });
    if (fit.converged && fit.diverging.length === 0) return fit.coefficients;
    throw new FitError("not-converged", "A weighted fit has no finite optimum, as under separation.");
  };
}
