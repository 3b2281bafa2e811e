import { crossProduct, matrix, multiply, type Matrix } from "@estimand/core-linalg";
import { rounded } from "@estimand/modelling";
import { andrewsBandwidth, longRunCovariance, type LagKernel } from "@estimand/probability";
import type { Residuals } from "../model/residuals";

type VarianceKind = "model" | "opg" | "robust" | "hac";

/** The variance of a sum of scores. An automatic bandwidth is chosen once, from the first scores that it sees. */
export class ScoreVariance {
  constructor(
    readonly kind: VarianceKind,
    readonly kernel: LagKernel,
    public bandwidth?: number,
  ) {}

  get isSandwich(): boolean {
    return this.kind === "robust" || this.kind === "hac";
  }

  /** `pilot` is the same scores on the scale on which to choose the bandwidth. */
  of(scores: Matrix, pilot: Matrix = scores): Matrix {
    if (this.kind !== "hac") return crossProduct(scores);
    return longRunCovariance(scores, this.kernel, (this.bandwidth ??= andrewsBandwidth(pilot, this.kernel)));
  }

  /** The covariance of estimates. Scores become influences first, which keeps the digits of an ill-conditioned fit. */
  sandwich(scores: Matrix, inverse: Matrix): Matrix {
    return this.of(multiply(scores, inverse), scores);
  }

  describe(): string {
    if (this.kind === "robust") return "heteroscedasticity-consistent (sandwich)";
    if (this.kind !== "hac") return this.kind === "opg" ? "outer-product" : "model-based";
    return `heteroscedasticity- and autocorrelation-consistent (${this.kernel} kernel, bandwidth ${rounded(this.bandwidth ?? NaN)})`;
  }

  statistics(): { bandwidth?: number } {
    return this.kind === "hac" && this.bandwidth !== undefined ? { bandwidth: this.bandwidth } : {};
  }
}

/** Each row's share of half the gradient of the sum of squares. */
export function rowScores(residuals: Residuals, theta: Float64Array): Matrix {
  const p = residuals.parameters;
  const scores = matrix(residuals.n, p);
  residuals.stream(theta, (block, from, count) => {
    for (const columns of block)
      for (let j = 0; j < p; j++)
        for (let i = 0; i < count; i++) scores.data[(from + i) * p + j] += columns[j][i] * columns[p][i];
  });
  return scores;
}
