import gammainc from "@stdlib/math-base-special-gammainc";
import { LARGE_SHAPE, largeGammaTails } from "./large-gamma";

/** At scale 1. */
export function gammaCdf(x: number, shape: number): number {
  if (x <= 0 || x === Infinity) return Number(x > 0);
  return shape > LARGE_SHAPE ? largeGammaTails(x, shape)[0] : gammainc(x, shape, true, false);
}

/** At scale 1. */
export function gammaUpperTail(x: number, shape: number): number {
  if (x <= 0 || x === Infinity) return Number(x <= 0);
  return shape > LARGE_SHAPE ? largeGammaTails(x, shape)[1] : gammainc(x, shape, true, true);
}

export function chiSquaredUpperTail(x: number, df: number): number {
  return gammaUpperTail(x / 2, df / 2);
}
