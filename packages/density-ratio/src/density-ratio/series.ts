// Stationary series for the simulated designs.
import { sample, type Random } from "@estimand/probability";

const WARM_UP = 200;

/** X(t) = intercept + ar X(t − 1) + e(t) + ma e(t − 1), with normal errors. */
export function normalArma(
  n: number,
  { intercept = 0, ar, ma = 0, variance }: { intercept?: number; ar: number; ma?: number; variance: number },
  random: Random,
): Float64Array {
  let x = intercept / (1 - ar);
  let error = 0;
  return sample(n + WARM_UP, () => {
    const before = error;
    error = Math.sqrt(variance) * random.normal();
    return (x = intercept + ar * x + error + ma * before);
  }).subarray(WARM_UP);
}

/** X(t) = ar X(t − 1) + e(t) with a gamma margin: each error is a compound Poisson sum of exponentials. */
export function gammaAutoregression(
  n: number,
  { shape, rate, ar }: { shape: number; rate: number; ar: number },
  random: Random,
): Float64Array {
  let x = random.gamma(shape) / rate;
  return sample(n, () => {
    const jumps = random.poisson((random.gamma(shape) * (1 - ar)) / ar);
    return (x = ar * x + (random.gamma(jumps) * ar) / rate);
  });
}
