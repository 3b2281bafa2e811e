import { componentDensities, componentTails } from "@estimand/bernstein/engine";
import {
  matrix,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  rowOf,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import type { SimplexObjective } from "@estimand/optim";

/** Times as shares of the horizon. The event lies in (left, right], or at left where the two are equal. */
export interface ScaledIntervals {
  left: Float64Array;
  right: Float64Array;
  counts: Float64Array;
  /** Whether there is a last weight, for the mass beyond the horizon. */
  hasTail: boolean;
}

/** Keeps powers and logarithms of the survival smooth where it reaches 0. */
const FLOOR = 1e-13;

/**
 * The likelihood of Guan (2021) at one degree. Each row depends on the weights through two linear forms: a, the
 * baseline survival at its left end, and b, the survival at its right end or the density at an exact time.
 * With η = exp(θ), an exact time adds θ + ln b + (η − 1) ln a, and an interval ln(a^η − b^η).
 */
export class BernsteinPhLikelihood implements SimplexObjective {
  /** Rows 2i and 2i + 1 are the forms a and b of data row i. */
  private readonly basis: Matrix;
  private readonly forms: Float64Array;
  /** First derivatives in the forms. */
  private readonly slope: Float64Array;
  /** Minus the second derivatives in (a, a), (a, b) and (b, b). */
  private readonly curvature: Float64Array;
  private readonly logSurvival: Float64Array;
  /** b^η / (a^η − b^η) */
  private readonly excess: Float64Array;
  private readonly ratio: Float64Array;
  private logRatio: Float64Array;

  constructor(
    private readonly data: ScaledIntervals,
    degree: number,
  ) {
    const n = data.left.length;
    this.basis = tabulate(data, degree);
    [this.forms, this.slope, this.logSurvival, this.curvature] = [2, 2, 2, 3].map(
      (width) => new Float64Array(width * n),
    );
    [this.excess, this.logRatio] = [new Float64Array(n), new Float64Array(n)];
    this.ratio = new Float64Array(n).fill(1);
  }

  /** θ for each row. The likelihood is concave in the weights when none is negative. */
  setLogRatios(logRatio: Float64Array): void {
    this.logRatio = logRatio;
    for (let i = 0; i < logRatio.length; i++) this.ratio[i] = Math.exp(logRatio[i]);
  }

  value(p: Float64Array): number {
    const { forms, logSurvival, excess, ratio, logRatio } = this;
    const { left, right, counts } = this.data;
    multiplyVector(this.basis, p, forms);
    let total = 0;
    for (let i = 0; i < counts.length; i++) {
      const logA = (logSurvival[2 * i] = Math.log(forms[2 * i]));
      let term = ratio[i] * logA;
      if (right[i] !== Infinity) {
        const logB = (logSurvival[2 * i + 1] = Math.log(forms[2 * i + 1]));
        if (left[i] === right[i]) term += logRatio[i] + logB - logA;
        else {
          const share = -Math.expm1(ratio[i] * (logB - logA));
          excess[i] = 1 / share - 1;
          term += Math.log(share);
        }
      }
      total += counts[i] * term;
    }
    return Number.isNaN(total) ? -Infinity : total;
  }

  gradient(): Float64Array {
    const { forms, slope, curvature, excess, ratio } = this;
    const { left, right, counts } = this.data;
    for (let i = 0; i < counts.length; i++) {
      const a = forms[2 * i];
      const b = forms[2 * i + 1];
      const eta = ratio[i];
      const isExact = left[i] === right[i];
      const inA = (isExact ? eta - 1 : eta * (1 + excess[i])) / a;
      const inB = (isExact ? 1 : -eta * excess[i]) / b;
      slope[2 * i] = counts[i] * inA;
      slope[2 * i + 1] = counts[i] * inB;
      curvature[3 * i] = slope[2 * i] * (isExact ? 1 / a : inA - (eta - 1) / a);
      curvature[3 * i + 1] = isExact ? 0 : slope[2 * i] * inB;
      curvature[3 * i + 2] = slope[2 * i + 1] * (isExact ? inB : inB - (eta - 1) / b);
    }
    return multiplyTransposedVector(this.basis, slope);
  }

  /** Needs `gradient` first. */
  information(coordinates: number[]): Matrix {
    const { curvature } = this;
    const basis = takeColumns(this.basis, coordinates);
    const { cols: k, data } = basis;
    const scaled = new Float64Array(data.length);
    for (let i = 0; i < this.ratio.length; i++) {
      for (let at = 2 * i * k, end = at + k; at < end; at++) {
        scaled[at] = curvature[3 * i] * data[at] + curvature[3 * i + 1] * data[at + k];
        scaled[at + k] = curvature[3 * i + 1] * data[at] + curvature[3 * i + 2] * data[at + k];
      }
    }
    return multiplyTransposed(basis, matrix(basis.rows, k, scaled));
  }

  /** Each row's derivatives in the given weights. Needs `gradient` first. */
  weightScores(coordinates: number[]): Matrix {
    const { cols: k, data } = takeColumns(this.basis, coordinates);
    const scores = matrix(this.ratio.length, k);
    for (let i = 0; i < scores.rows; i++) {
      for (let j = 0; j < k; j++)
        scores.data[i * k + j] =
          this.slope[2 * i] * data[2 * i * k + j] + this.slope[2 * i + 1] * data[(2 * i + 1) * k + j];
    }
    return scores;
  }

  /** Each row's derivative in θ, minus its second derivative, and minus those in θ and each weight. Needs `gradient` first. */
  ratioDerivatives(coordinates: number[]): { score: Float64Array; information: Float64Array; cross: Matrix } {
    const { forms, slope, logSurvival, excess, ratio, basis } = this;
    const { left, right, counts } = this.data;
    const n = counts.length;
    const k = coordinates.length;
    const score = new Float64Array(n);
    const information = new Float64Array(n);
    const cross = matrix(n, k);
    for (let i = 0; i < n; i++) {
      const atA = ratio[i] * logSurvival[2 * i];
      let withA = (counts[i] * ratio[i]) / forms[2 * i];
      let withB = 0;
      if (left[i] === right[i] || excess[i] === 0) {
        score[i] = counts[i] * (atA + Number(left[i] === right[i]));
        information[i] = -counts[i] * atA;
      } else {
        const drop = atA - ratio[i] * logSurvival[2 * i + 1];
        const first = atA + excess[i] * drop;
        score[i] = counts[i] * first;
        information[i] = counts[i] * (excess[i] * (1 + excess[i]) * drop * drop - first);
        withA = slope[2 * i] * (1 + atA - first);
        withB = slope[2 * i + 1] * (1 + atA - drop - first);
      }
      for (let j = 0; j < k; j++) {
        const at = 2 * i * basis.cols + coordinates[j];
        cross.data[i * k + j] = -(withA * basis.data[at] + withB * basis.data[at + basis.cols]);
      }
    }
    return { score, information, cross };
  }
}

function tabulate({ left, right, hasTail }: ScaledIntervals, degree: number): Matrix {
  const width = degree + 1 + Number(hasTail);
  const basis = matrix(2 * left.length, width);
  const tails = new Float64Array(degree + 2);
  for (let i = 0; i < left.length; i++) {
    const a = rowOf(basis, 2 * i);
    const b = rowOf(basis, 2 * i + 1);
    componentTails(degree, left[i], tails);
    for (let j = 0; j < width; j++) a[j] = tails[j] + FLOOR;
    if (left[i] === right[i]) componentDensities(degree, left[i], b);
    // The form of a right-censored row is never used; 1 keeps the division by it harmless.
    else if (right[i] === Infinity) b.fill(1);
    else {
      componentTails(degree, right[i], tails);
      for (let j = 0; j < width; j++) b[j] = tails[j] + FLOOR;
    }
  }
  return basis;
}
