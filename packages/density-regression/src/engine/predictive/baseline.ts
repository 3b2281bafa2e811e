// The plain linear model whose scores stand beside a fit's.
import { columnOf, dot, leastSquares, matrix, rowOf, toArray, type Matrix } from "@estimand/core-linalg";
import { normalCdf, normalLogDensity, normalQuantile, type PredictiveLaw } from "@estimand/probability";

/** Least squares with normal errors, for one response. The intercept comes first. */
export interface LinearModel {
  coefficients: number[];
  sd: number;
}

export function withIntercept(x: Matrix): Matrix {
  const design = matrix(x.rows, x.cols + 1);
  for (let i = 0; i < x.rows; i++) {
    design.data[i * design.cols] = 1;
    for (let j = 0; j < x.cols; j++) design.data[i * design.cols + 1 + j] = x.data[i * x.cols + j];
  }
  return design;
}

export function fitBaselines(x: Matrix, y: Matrix): LinearModel[] {
  const design = withIntercept(x);
  return Array.from({ length: y.cols }, (_, j) => {
    const { coefficients, kept, residualSumOfSquares } = leastSquares(design, columnOf(y, j));
    const df = x.rows - kept.length;
    return { coefficients: toArray(coefficients), sd: df > 0 ? Math.sqrt(residualSumOfSquares / df) : NaN };
  });
}

export function* baselineLaws({ coefficients, sd }: LinearModel, x: Matrix): Iterable<PredictiveLaw> {
  const slopes = coefficients.slice(1);
  for (let i = 0; i < x.rows; i++) {
    const mean = coefficients[0] + dot(slopes, rowOf(x, i));
    yield {
      logDensity: (y) => normalLogDensity((y - mean) / sd) - Math.log(sd),
      cdf: (y) => normalCdf((y - mean) / sd),
      quantile: (p) => mean + sd * normalQuantile(p),
      moments: () => ({ mean, sd }),
    };
  }
}
