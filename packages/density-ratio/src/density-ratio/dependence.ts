// Variances for samples that are stationary time series (Zhang 2024, section 2.2).
import { addScaled, groupRows, matrix, multiply, takeRows, type Matrix } from "@estimand/core-linalg";
import { defaultMaxLag, longRunCovariance } from "@estimand/probability";
import type { Parameter, Pooled } from "../engine/tilts/pooled";

export const KERNELS = ["rectangular", "bartlett", "parzen"] as const;

export interface Dependence {
  kernel: (typeof KERNELS)[number];
  /** The greatest lag with any weight; by default it grows with each sample's size. */
  maxLag?: number;
}

/** The variance of the sum of all rows: each sample's own, about its mean, with the samples independent. */
export function seriesCovariance({ codes, sizes }: Pooled): (rows: Matrix, dependence: Dependence) => Matrix {
  const { order, starts } = groupRows(codes, sizes.length);
  return (rows, { kernel, maxLag }) => {
    const { cols } = rows;
    const total = matrix(cols, cols);
    sizes.forEach((size, k) => {
      const series = takeRows(rows, order.subarray(starts[k], starts[k + 1]));
      for (let j = 0; j < cols; j++) {
        let sum = 0;
        for (let at = j; at < series.data.length; at += cols) sum += series.data[at];
        for (let at = j; at < series.data.length; at += cols) series.data[at] -= sum / size;
      }
      addScaled(total.data, 1, longRunCovariance(series, kernel, (maxLag ?? defaultMaxLag(size)) + 1).data);
    });
    return total;
  };
}

/** What each row adds to the estimate of θ: its score times the inverse information. */
export function parameterInfluence(
  { x, codes }: Pooled,
  parameters: Parameter[],
  shares: Matrix,
  inverse: Matrix,
): Matrix {
  const scores = matrix(x.rows, parameters.length);
  parameters.forEach(({ sample, column }, a) => {
    for (let i = 0; i < x.rows; i++) {
      const residual = Number(codes[i] === sample) - shares.data[i * shares.cols + sample];
      scores.data[i * scores.cols + a] = residual * x.data[i * x.cols + column];
    }
  });
  return multiply(scores, inverse);
}
