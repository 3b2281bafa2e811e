import gammaincinv from "@stdlib/math-base-special-gammaincinv";

/** At scale 1. */
export function gammaQuantile(p: number, shape: number): number {
  return gammaincinv(p, shape);
}

export function chiSquaredQuantile(p: number, df: number): number {
  return 2 * gammaincinv(p, df / 2);
}
