import { multiplyTransposedVector, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { normalLogDensity } from "@estimand/probability";
import type { LogDensity } from "../bernstein-flow-vi/target";

/** A logistic regression with independent normal priors about 0. */
export function logisticPosterior(
  x: Matrix,
  y: Float64Array,
  offset: Float64Array,
  weights: Float64Array,
  priorSds: number[],
): LogDensity {
  const work = new Float64Array(x.rows);
  return (beta, gradient) => {
    multiplyVector(x, beta, work);
    let value = 0;
    for (let i = 0; i < work.length; i++) {
      const predictor = work[i] + offset[i];
      const odds = Math.exp(-Math.abs(predictor));
      value += weights[i] * (y[i] * predictor - Math.max(predictor, 0) - Math.log(1 + odds));
      work[i] = weights[i] * (y[i] - (predictor > 0 ? 1 : odds) / (1 + odds));
    }
    if (gradient) multiplyTransposedVector(x, work, gradient);
    priorSds.forEach((sd, j) => {
      value += normalLogDensity(beta[j] / sd) - Math.log(sd);
      if (gradient) gradient[j] -= beta[j] / (sd * sd);
    });
    return value;
  };
}
