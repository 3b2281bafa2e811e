import { crossProduct, matrix, multiplyTransposed, type Matrix } from "@estimand/core-linalg";

export const LAG_KERNELS = ["parzen", "bartlett", "quadratic-spectral"] as const;
export type LagKernel = (typeof LAG_KERNELS)[number];

/** The rectangular window is apart from the kernels: it can give a negative variance, and has no plug-in bandwidth here. */
export type LagWindow = LagKernel | "rectangular";

/** The quadratic spectral kernel never ends; past this many bandwidths its weights are under 10⁻⁴. */
const SPECTRAL_REACH = 50;

/** The default reach of a lag window: n^(1/3.5), rounded down. */
export function defaultMaxLag(n: number): number {
  return Math.floor(n ** (1 / 3.5) + 1e-9);
}

/** The weight of a lag at `x` = lag / bandwidth. */
export function lagWeight(kernel: LagWindow, x: number): number {
  if (x === 0) return 1;
  if (kernel === "quadratic-spectral") {
    const angle = (6 * Math.PI * x) / 5;
    return (3 / angle ** 2) * (Math.sin(angle) / angle - Math.cos(angle));
  }
  if (x >= 1) return 0;
  if (kernel === "rectangular") return 1;
  if (kernel === "bartlett") return 1 - x;
  return x <= 0.5 ? 1 - 6 * x * x * (1 - x) : 2 * (1 - x) ** 3;
}

/**
 * Andrews' (1991) plug-in bandwidth, from an AR(1) fit to each column of `scores`, at most the number of rows.
 * Each column is weighted by its innovation variance to the power −2, so that units do not matter.
 */
export function andrewsBandwidth({ rows, cols, data }: Matrix, kernel: LagKernel): number {
  let [numerator, denominator] = [0, 0];
  for (let j = 0; j < cols; j++) {
    let [center, lagged, square] = [0, 0, 0];
    for (let t = 0; t < rows; t++) center += data[t * cols + j] / rows;
    for (let t = 1; t < rows; t++) {
      const before = data[(t - 1) * cols + j] - center;
      lagged += before * (data[t * cols + j] - center);
      square += before * before;
    }
    if (!(square > 0)) continue;
    const rho = Math.max(-0.99, Math.min(0.99, lagged / square));
    numerator += (4 * rho * rho) / (kernel === "bartlett" ? (1 - rho) ** 6 * (1 + rho) ** 2 : (1 - rho) ** 8);
    denominator += (1 - rho) ** -4;
  }
  const roughness = denominator > 0 ? (rows * numerator) / denominator : 0;
  if (kernel === "bartlett") return Math.min(rows, 1.1447 * Math.cbrt(roughness));
  return Math.min(rows, (kernel === "parzen" ? 2.6614 : 1.3221) * roughness ** 0.2);
}

/**
 * The variance of the sum of the rows of `scores`, which are in time order, allowing for heteroscedasticity and
 * autocorrelation: Σₛₜ w(|s − t| / bandwidth) uₛuₜ'. Scores are not centred, and the result is not divided by n.
 * A Parzen or Bartlett bandwidth of 1 or less keeps no lag; Newey and West's lag L is the Bartlett bandwidth L + 1.
 */
export function longRunCovariance(scores: Matrix, kernel: LagWindow, bandwidth: number): Matrix {
  const { rows, cols, data } = scores;
  const reach = kernel === "quadratic-spectral" ? SPECTRAL_REACH * bandwidth : bandwidth;
  const lags = Math.min(rows, Math.ceil(reach)) - 1;
  const total = crossProduct(scores);
  if (lags < 1) return total;
  // Smoothing the past first leaves one matrix product, whatever the number of lags.
  const past = new Float64Array(data.length);
  const weightAt = (lag: number): number => (lag <= lags ? lagWeight(kernel, lag / bandwidth) : 0);
  const padded = new Float64Array(data.length + 3 * cols);
  padded.set(data, 3 * cols);
  // Four lags to a pass, since the passes are bound by memory.
  for (let lag = 1; lag <= lags; lag += 4) {
    const [w0, w1, w2, w3] = [weightAt(lag), weightAt(lag + 1), weightAt(lag + 2), weightAt(lag + 3)];
    for (let at = lag * cols, k = 0; at < data.length; at++, k++)
      past[at] += w0 * padded[k + 3 * cols] + w1 * padded[k + 2 * cols] + w2 * padded[k + cols] + w3 * padded[k];
  }
  const cross = multiplyTransposed(scores, matrix(rows, cols, past)).data;
  for (let i = 0; i < cols; i++)
    for (let j = 0; j < cols; j++) total.data[i * cols + j] += cross[i * cols + j] + cross[j * cols + i];
  return total;
}
