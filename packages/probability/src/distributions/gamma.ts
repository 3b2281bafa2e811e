import gammainc from "@stdlib/math-base-special-gammainc";

/** At scale 1. */
export function gammaCdf(x: number, shape: number): number {
  return x <= 0 ? 0 : x === Infinity ? 1 : gammainc(x, shape, true, false);
}

/** At scale 1. */
export function gammaUpperTail(x: number, shape: number): number {
  return x <= 0 ? 1 : x === Infinity ? 0 : gammainc(x, shape, true, true);
}

export function chiSquaredUpperTail(x: number, df: number): number {
  return gammaUpperTail(x / 2, df / 2);
}
