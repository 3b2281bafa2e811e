import gammaincinv from "@stdlib/math-base-special-gammaincinv";
import { LARGE_SHAPE, largeGammaKernel, largeGammaTails } from "./large-gamma";

/** At scale 1. */
export function gammaQuantile(p: number, shape: number): number {
  let x = gammaincinv(p, shape);
  // stdlib's answer is only a start at a large shape; Newton's method on the right tails finishes it.
  for (let step = 0; step < 4 && shape > LARGE_SHAPE && p > 0 && p < 1; step++) {
    const [lower, upper] = largeGammaTails(x, shape);
    x -= (x * (p < 0.5 ? lower - p : 1 - p - upper)) / largeGammaKernel(x, shape);
  }
  return x;
}

export function chiSquaredQuantile(p: number, df: number): number {
  return 2 * gammaQuantile(p, df / 2);
}
