import { dot } from "@estimand/core-linalg";
import { mean, sample } from "@estimand/probability";

export function centred(values: Float64Array): Float64Array {
  const [center, result] = [mean(values), new Float64Array(values.length)];
  for (let t = 0; t < values.length; t++) result[t] = values[t] - center;
  return result;
}

/** Σₜ a(t + lag) b(t), over the times that both have. */
export function laggedProduct(a: Float64Array, b: Float64Array, lag: number): number {
  if (lag < 0) return laggedProduct(b, a, -lag);
  const count = a.length - lag;
  let [even, odd, t] = [0, 0, 0];
  for (; t + 1 < count; t += 2) {
    even += a[t + lag] * b[t];
    odd += a[t + lag + 1] * b[t + 1];
  }
  return even + odd + (t < count ? a[t + lag] * b[t] : 0);
}

/** At lags 1 to `lags`, about the mean and with the divisor n, as R's `acf`. */
export function autocorrelations(values: Float64Array, lags: number): Float64Array {
  const deviations = centred(values);
  const total = dot(deviations, deviations);
  return sample(lags, (k) => laggedProduct(deviations, deviations, k + 1) / total);
}
