import { sample, type Random } from "@estimand/probability";

/** A stationary AR(1) of coefficient 0.5 and variance 1. */
export function drawAutoregression(n: number, random: Random): Float64Array {
  let last = random.normal();
  return sample(n, () => (last = 0.5 * last + Math.sqrt(0.75) * random.normal()));
}
