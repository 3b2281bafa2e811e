import erfc from "@stdlib/math-base-special-erfc";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import erfcx from "@stdlib/math-base-special-erfcx";

export const LOG_SQRT_TWO_PI: number = 0.5 * Math.log(2 * Math.PI);

export function normalLogDensity(z: number): number {
  return -0.5 * z * z - LOG_SQRT_TWO_PI;
}

export function normalDensity(z: number): number {
  return Math.exp(normalLogDensity(z));
}

export function normalCdf(z: number): number {
  return 0.5 * erfc(-z * Math.SQRT1_2);
}

/** ln Φ(z), accurate in both tails. */
export function normalLogCdf(z: number): number {
  if (z > 0) return Math.log1p(-normalCdf(-z));
  return z > -20 ? Math.log(normalCdf(z)) : Math.log(0.5 * erfcx(-z * Math.SQRT1_2)) - 0.5 * z * z;
}

export function normalQuantile(p: number): number {
  return -Math.SQRT2 * erfcinv(2 * p);
}

/** The multiplier of a standard error in a two-sided interval: 1.96 at 0.95. */
export function normalCritical(level: number): number {
  return -normalQuantile((1 - level) / 2);
}

export function normalTwoSidedP(z: number): number {
  return erfc(Math.abs(z) * Math.SQRT1_2);
}
