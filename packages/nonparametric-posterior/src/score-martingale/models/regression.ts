// Regressions, in θ = (coefficients, σ²), or the coefficients alone where the dispersion is known.
import { addScaled, choleskyInverse, matrix, type Matrix } from "@estimand/core-linalg";
import { logistic, type Random } from "@estimand/probability";
import { drawResponse, type GlmFamily } from "../../engine/regression/families";
import { drawNormal, factorOf, leftTheSpace, varianceLeft, type Process, type Walker } from "../chain";

/** Returns a row's predictor, and writes its gradient in the coefficients. */
export type Predictor = (theta: Float64Array, row: number, gradient: Float64Array) => number;

export interface RegressionSettings {
  family: GlmFamily;
  rows: number;
  /** Known, or 1 outside the normal family; undefined where σ² is the last parameter. */
  sigma?: number;
  future: "resample" | "cycle";
}

export function linearPredictor({ cols, data }: Matrix, offset: Float64Array): Predictor {
  return (theta, row, gradient) => {
    let value = offset[row];
    for (let j = 0; j < cols; j++) value += theta[j] * (gradient[j] = data[row * cols + j]);
    return value;
  };
}

/** Σ w g g' over the real rows, where w is the family's variance function. */
function summedInformation(
  predictor: Predictor,
  { family, rows }: RegressionSettings,
  theta: Float64Array,
  p: number,
): Matrix {
  const total = matrix(p, p);
  const gradient = new Float64Array(p);
  for (let row = 0; row < rows; row++) {
    const value = predictor(theta, row, gradient);
    let weight = 1;
    if (family === "poisson") weight = Math.exp(value);
    if (family === "binomial") weight = logistic(value) * logistic(-value);
    for (let j = 0; j < p; j++) for (let k = 0; k < p; k++) total.data[j * p + k] += weight * gradient[j] * gradient[k];
  }
  return total;
}

export function regressionProcess(predictor: Predictor, settings: RegressionSettings, start: Float64Array): Process {
  const { family, rows, sigma, future } = settings;
  const p = start.length - Number(sigma === undefined);
  const gradient = new Float64Array(p);
  const gain = new Float64Array(p);
  const dispersion = (theta: Float64Array): number => (sigma === undefined ? theta[p] : sigma * sigma);
  const drawn = { residual: 0.5, weight: 0.5 };
  const drawRow = (theta: Float64Array, m: number, random: Random): void => {
    const value = predictor(theta, future === "cycle" ? m % rows : random.integer(rows), gradient);
    if (family === "normal") {
      drawn.weight = 1;
      drawn.residual = Math.sqrt(dispersion(theta)) * random.normal();
      return;
    }
    const mean = family === "poisson" ? Math.exp(value) : logistic(value);
    drawn.weight = family === "poisson" ? mean : mean * (1 - mean);
    drawn.residual = drawResponse(family, mean, 1, random) - mean;
  };

  const firstInverse = choleskyInverse(factorOf(summedInformation(predictor, settings, start, p)));
  const inverse = matrix(p, p);
  const hessian: Walker = {
    reset: () => inverse.data.set(firstInverse.data),
    advance(theta, from, to, random) {
      const { data } = inverse;
      for (let m = from; m < to; m++) {
        drawRow(theta, m, random);
        const { residual, weight } = drawn;
        let leverage = 0;
        for (let j = 0; j < p; j++) {
          let value = 0;
          for (let k = 0; k < p; k++) value += data[j * p + k] * gradient[k];
          leverage += (gain[j] = value) * gradient[j];
        }
        // Sherman-Morrison: the step uses the information that includes this row.
        const shrink = 1 / (1 + weight * leverage);
        for (let j = 0; j < p; j++) {
          theta[j] += shrink * residual * gain[j];
          const factor = shrink * weight * gain[j];
          for (let k = 0; k < p; k++) data[j * p + k] -= factor * gain[k];
        }
        if (sigma === undefined) theta[p] += (residual * residual - theta[p]) / (m + 1);
      }
      if (!theta.every(Number.isFinite)) throw leftTheSpace();
    },
    finish(theta, m, random) {
      const sd = Math.sqrt(dispersion(theta));
      addScaled(theta.subarray(0, p), sd, drawNormal(factorOf(inverse), random));
      if (sigma === undefined) theta[p] *= 2 * varianceLeft(m) * random.gamma(0.5 / varianceLeft(m));
    },
  };
  return {
    drawScore(theta, m, random) {
      drawRow(theta, m, random);
      const variance = dispersion(theta);
      return theta.map((_, j) =>
        j < p ? (gradient[j] * drawn.residual) / variance : (drawn.residual ** 2 - variance) / (2 * variance ** 2),
      );
    },
    information(theta) {
      const summed = summedInformation(predictor, settings, theta, p);
      const whole = matrix(theta.length, theta.length);
      summed.data.forEach(
        (value, at) => (whole.data[Math.floor(at / p) * theta.length + (at % p)] = value / (rows * dispersion(theta))),
      );
      if (sigma === undefined) whole.data[whole.data.length - 1] = 0.5 / theta[p] ** 2;
      return whole;
    },
    inside: (theta) => dispersion(theta) > 0,
    report: (theta) => Array.from(theta, (value, j) => (j < p ? value : Math.sqrt(value))),
    shortcuts: { hessian },
  };
}
