import { dot } from "@estimand/core-linalg";
import { mean } from "./descriptive";
import { sample } from "./random";

export function centred(values: Float64Array): Float64Array {
  const center = mean(values);
  const result = new Float64Array(values.length);
  for (let t = 0; t < values.length; t++) result[t] = values[t] - center;
  return result;
}

/** Σₜ a(t + lag) b(t), over the times that both have. */
export function laggedProduct(a: Float64Array, b: Float64Array, lag: number): number {
  if (lag < 0) return laggedProduct(b, a, -lag);
  const count = a.length - lag;
  let even = 0;
  let odd = 0;
  let t = 0;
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

/** Ljung and Box's (1978) statistic at each number of lags. */
export function ljungBoxPath(correlations: Float64Array, n: number): Float64Array {
  let total = 0;
  return correlations.map((rho, k) => (total += (n * (n + 2) * rho * rho) / (n - k - 1)));
}
