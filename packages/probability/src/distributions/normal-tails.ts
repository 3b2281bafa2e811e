import { normalLogCdf, normalLogDensity, normalQuantile } from "./normal";

/** The z with ln Φ(z) = `logP`, however far below the least float the probability is. */
export function normalQuantileOfLog(logP: number): number {
  if (logP > -Math.LN2) return -normalQuantile(-Math.expm1(logP));
  if (logP > -600) return normalQuantile(Math.exp(logP));
  let z = -Math.sqrt(-2 * logP);
  // Newton's method, with the slope of ln Φ from its asymptotic series.
  for (let step = 0; step < 4 && z > -1e150; step++) z += (normalLogCdf(z) - logP) / (z + 1 / z);
  return z;
}

/** φ(z) / Φ(z), the slope of ln Φ. */
export function inverseMillsRatio(z: number): number {
  return z < -1e4 ? -z - 1 / z : Math.exp(normalLogDensity(z) - normalLogCdf(z));
}
