import { matrix, multiplyTransposed, type Matrix } from "@estimand/core-linalg";
import { lagWeight, sample } from "@estimand/probability";

export interface LagWindow {
  /** M: lags below it have weight. */
  maxLag: number;
  divisor: "n-h" | "n";
  /** Equal steps from frequency 0 to π. The other half of the circle is the conjugate. */
  steps: number;
}

export interface Entry {
  re: Float64Array;
  im: Float64Array;
}

/** A complex matrix at each frequency: entry (a, b) at frequency k is at `(a * cols + b) * count + k`. */
export interface Spectra extends Entry {
  cols: number;
  count: number;
}

/** A spectrum is a trigonometric polynomial of degree M − 1, so sums on this grid converge geometrically. */
export function frequencySteps(maxLag: number, fewest: number = 32): number {
  return Math.max(fewest, 4 * maxLag);
}

/** The trapezoid rule over (−π, π), for an even function given from 0 to π. */
export function circleWeights(count: number): Float64Array {
  return sample(count, (k) => ((k === 0 || k === count - 1 ? 1 : 2) * Math.PI) / (count - 1));
}

function rowsFrom({ cols, data }: Matrix, from: number, count: number): Matrix {
  return matrix(count, cols, data.subarray(from * cols, (from + count) * cols));
}

/**
 * f_ab(λ) = (1/2π) Σₕ w(h/M) R_ab(h) e^{−ihλ}, where R_ab(h) is the covariance of a(t + h) with b(t) and w is Parzen's
 * window, between each centred column of `a` and each of `b`.
 */
export function crossSpectra(a: Matrix, b: Matrix, { maxLag, divisor, steps }: LagWindow): Spectra {
  const n = a.rows;
  const pairs = a.cols * b.cols;
  const count = steps + 1;
  const re = new Float64Array(pairs * count);
  const im = new Float64Array(pairs * count);
  for (let h = 0; h < maxLag; h++) {
    const weight = lagWeight("parzen", h / maxLag) / (2 * Math.PI * (divisor === "n" ? n : n - h) * (h === 0 ? 2 : 1));
    const cosines = sample(count, (k) => weight * Math.cos((Math.PI * h * k) / steps));
    const sines = sample(count, (k) => weight * Math.sin((Math.PI * h * k) / steps));
    const ahead = multiplyTransposed(rowsFrom(a, h, n - h), rowsFrom(b, 0, n - h)).data;
    const behind = a !== b && h > 0 ? multiplyTransposed(rowsFrom(a, 0, n - h), rowsFrom(b, h, n - h)).data : ahead;
    for (let pair = 0; pair < pairs; pair++) {
      const other = behind[a === b ? (pair % b.cols) * b.cols + Math.floor(pair / b.cols) : pair];
      const even = ahead[pair] + other;
      const odd = other - ahead[pair];
      for (let k = 0, at = pair * count; k < count; k++, at++) {
        re[at] += even * cosines[k];
        im[at] += odd * sines[k];
      }
    }
  }
  return { cols: b.cols, count, re, im };
}

/** Views of one entry across the frequencies. */
export function entryOf({ cols, count, re, im }: Spectra, a: number, b: number): Entry {
  const from = (a * cols + b) * count;
  return { re: re.subarray(from, from + count), im: im.subarray(from, from + count) };
}
