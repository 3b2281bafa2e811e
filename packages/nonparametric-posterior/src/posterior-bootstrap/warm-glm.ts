import {
  cholesky,
  dot,
  matrix,
  multiplyVector,
  solveLower,
  solveLowerTransposed,
  type Matrix,
} from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { MEAN_OF, type GlmFamily } from "../engine/regression/families";

export interface GlmProblem {
  family: GlmFamily;
  x: Matrix;
  y: Float64Array;
  offset: Float64Array;
  ridge: Float64Array;
}

// Both bound the squared length of a step in standard errors. The last step is still taken, so far less error is left.
const CLOSE = 1e-5;
const NEAR_ENOUGH_TO_KEEP_CURVATURE = 0.5;
const MOST_STEPS = 20;

/** Writes Σ a x_j x_k for the four columns from k on, which share each pass over the rows. */
function fourProducts(
  a: Float64Array,
  rows: Float64Array,
  width: number,
  j: number,
  k: number,
  out: Float64Array,
  to: number,
): void {
  let s0 = 0;
  let s1 = 0;
  let s2 = 0;
  let s3 = 0;
  for (let i = 0, own = j, at = k; i < a.length; i++, own += width, at += width) {
    const scaled = a[i] * rows[own];
    s0 += scaled * rows[at];
    s1 += scaled * rows[at + 1];
    s2 += scaled * rows[at + 2];
    s3 += scaled * rows[at + 3];
  }
  out[to] = s0;
  out[to + 1] = s1;
  out[to + 2] = s2;
  out[to + 3] = s3;
}

/** Moves logistic (`bend` 1) or Poisson (`bend` 0) means by a step in the coefficients. */
function moveMeans(
  { cols, data }: Matrix,
  step: Float64Array,
  bend: number,
  from: Float64Array,
  out: Float64Array,
): void {
  for (let i = 0, at = 0; i < out.length; i++) {
    let d = 0;
    for (let j = 0; j < cols; j++) d += data[at++] * step[j];
    // Most moves are small, and there the series is good to 1e-7 and far quicker than the engine's function.
    const growth =
      Math.abs(d) < 0.5
        ? d * (1 + d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * (1 / 120 + d * (1 / 720 + d * (1 / 5040)))))))
        : Math.exp(d) - 1;
    out[i] = (from[i] * (1 + growth)) / (1 + bend * from[i] * growth);
  }
}

function weightedResiduals(weights: Float64Array, y: Float64Array, mean: Float64Array, out: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = weights[i] * (y[i] - mean[i]);
}

/** The variance is μ(1 − bend × μ). */
function weightedVariances(weights: Float64Array, mean: Float64Array, bend: number, out: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = weights[i] * mean[i] * (1 - bend * mean[i]);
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
  const [means, firstMeans, work] = Array.from({ length: 3 }, () => new Float64Array(n));
  // Each row ends in a 1, which makes the gradient a product too. Sums past a row's end are ignored.
  const width = p + 1;
  const [coefficients, step, sums, rows] = [p, p, p + 4, n * width + 4].map((length) =>
    new Float64Array(length).fill(1),
  );
  const information = matrix(p, p);
  const bend = Number(family === "binomial");

  const factorise = (weights: Float64Array, mean: Float64Array): Matrix | undefined => {
    if (family === "normal") work.set(weights);
    else weightedVariances(weights, mean, bend, work);
    for (let j = 0; j < p; j++) {
      for (let k = j; k < p; k += 4) fourProducts(work, rows, width, j, k, sums, k);
      for (let k = j; k < p; k++) information.data[k * p + j] = sums[k];
      information.data[j * p + j] += ridge[j];
    }
    return cholesky(information);
  };
  const readRows = (): void => {
    for (let i = 0; i < n; i++) for (let j = 0; j < p; j++) rows[i * width + j] = x.data[i * p + j];
    multiplyVector(x, start, firstMeans);
    for (let i = 0; i < n; i++) firstMeans[i] = MEAN_OF[family](firstMeans[i] + offset[i]);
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
      weightedResiduals(weights, y, mean, work);
      for (let k = 0; k < p; k += 4) fourProducts(work, rows, width, p, k, sums, k);
      for (let j = 0; j < p; j++) step[j] = sums[j] - ridge[j] * coefficients[j];
      const decrement = dot(solveLower(lower, step), step);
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
      moveMeans(x, step, bend, mean, means);
    }
    const fit = fitGlm(x, y, { family, weights, offset, ridge, start });
    if (fit.converged && fit.diverging.length === 0) return fit.coefficients;
    throw new FitError("not-converged", "A weighted fit has no finite optimum, as under separation.");
  };
}
