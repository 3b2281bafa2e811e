// The Gaussian copula that joins a component's Beta margins (Lhéritier and Filippone 2025, section 5).
import { matrix, solveLower, solveLowerTransposed, type Matrix } from "@estimand/core-linalg";
import { normalLogDensity, normalQuantileOfLog } from "@estimand/probability";
import { betaFraction } from "./special";

/** Keeps a partial correlation from rounding to 1. */
const MOST_ANGLE = 15;

export class Copula {
  /** The Cholesky factor of the correlations. */
  readonly root: Matrix;
  /** The margins' normal scores, which the caller writes, and the log density's slope in each. */
  readonly scores: Float64Array;
  readonly scoreSlopes: Float64Array;
  private readonly partials: Float64Array;
  /** The length that is left for a row of the factor from each column on. */
  private readonly remainders: Float64Array;
  private readonly gains: Float64Array;
  private readonly white: Float64Array;

  constructor(
    private readonly size: number,
    lkjShape: number,
  ) {
    this.root = matrix(size, size);
    this.partials = new Float64Array(size * size);
    this.remainders = new Float64Array(size * size);
    this.scores = new Float64Array(size);
    this.scoreSlopes = new Float64Array(size);
    this.white = new Float64Array(size);
    this.gains = this.white.map((_, k) => 1 / Math.sqrt(2 * lkjShape + size - 2 - k));
  }

  /** The C-vine: a partial correlation from each of the outputs that begin at `from`. */
  setCorrelations(outputs: ArrayLike<number>, from: number): void {
    const { size, root, partials, remainders, gains } = this;
    for (let i = 0; i < size; i++) {
      let remainder = 1;
      for (let k = 0; k < i; k++) {
        const partial = Math.tanh(Math.max(-MOST_ANGLE, Math.min(MOST_ANGLE, outputs[from++] * gains[k])));
        partials[i * size + k] = partial;
        remainders[i * size + k] = remainder;
        root.data[i * size + k] = partial * remainder;
        remainder *= Math.sqrt(1 - partial * partial);
      }
      root.data[i * size + i] = remainder;
    }
  }

  logDensity(): number {
    const { size, root, scores, white } = this;
    white.set(scores);
    solveLower(root, white);
    let total = 0;
    for (let i = 0; i < size; i++) total += 0.5 * (scores[i] ** 2 - white[i] ** 2) - Math.log(root.data[i * size + i]);
    return total;
  }

  /** After `logDensity`: fills `scoreSlopes`, and writes the slopes in the outputs from `from` on. */
  differentiate(slopes: Float64Array, from: number): void {
    const { size, root, scores, white, partials, remainders, gains, scoreSlopes: pull } = this;
    pull.set(white);
    solveLowerTransposed(root, pull);
    for (let i = 0; i < size; from += i++) {
      let later = pull[i] * white[i] * root.data[i * size + i] - 1;
      for (let k = i - 1; k >= 0; k--) {
        const at = i * size + k;
        const entrySlope = pull[i] * white[k];
        slopes[from + k] = gains[k] * (entrySlope * (1 - partials[at] ** 2) * remainders[at] - partials[at] * later);
        later += entrySlope * root.data[at];
      }
    }
    for (let i = 0; i < size; i++) pull[i] = scores[i] - pull[i];
  }
}

/**
 * Φ⁻¹ of the Beta(a, b) distribution function, through the logarithm of its smaller tail. `logKernel` is
 * a ln y + b ln(1 − y) − ln B(a, b). `slopes` holds that kernel's derivatives in a and b, and takes the score's.
 */
export function betaScore(
  a: number,
  b: number,
  logY: number,
  logRest: number,
  logKernel: number,
  slopes?: Float64Array,
): number {
  const isLower = Math.exp(logY) < (a + 1) / (a + b + 2);
  const kernelA = slopes?.[0] ?? 0;
  const kernelB = slopes?.[1] ?? 0;
  const fraction = isLower ? betaFraction(Math.exp(logY), a, b, slopes) : betaFraction(Math.exp(logRest), b, a, slopes);
  const logTail = logKernel - Math.log((isLower ? a : b) * fraction);
  const z = normalQuantileOfLog(logTail);
  if (slopes) {
    const gain = (isLower ? 1 : -1) * (z < -1e3 ? -1 / z : Math.exp(logTail - normalLogDensity(z)));
    const own = slopes[0] + 1 / (isLower ? a : b);
    const other = slopes[1];
    slopes[0] = gain * (kernelA - (isLower ? own : other));
    slopes[1] = gain * (kernelB - (isLower ? other : own));
  }
  return isLower ? z : -z;
}
