import type { Random } from "./random";

/**
 * Stochastic gradient Langevin dynamics (Welling and Teh 2011). The returned function moves `position` by one step,
 * given an estimate of the log density's gradient. With `adaptive`, drift and noise are scaled by Adam's running
 * moments. No Metropolis test follows, so the draws are biased by an amount that shrinks with `stepSize`.
 */
export function langevinStepper(
  position: Float32Array | Float64Array,
  { stepSize, adaptive }: { stepSize: number; adaptive: boolean },
  random: Random,
): (gradient: Float64Array) => void {
  const [first, second] = [new Float64Array(position.length), new Float64Array(position.length)];
  let steps = 0;
  if (!adaptive) {
    return (gradient) => {
      for (let j = 0; j < position.length; j++)
        position[j] += 0.5 * stepSize * gradient[j] + Math.sqrt(stepSize) * random.normal();
    };
  }
  return (gradient) => {
    steps++;
    const [drift, unbias] = [0.5 / (1 - 0.9 ** steps), 1 / (1 - 0.999 ** steps)];
    for (let j = 0; j < position.length; j++) {
      first[j] += 0.1 * (gradient[j] - first[j]);
      second[j] += 0.001 * (gradient[j] * gradient[j] - second[j]);
      const pace = stepSize / (Math.sqrt(second[j] * unbias) + 1e-8);
      position[j] += pace * drift * first[j] + Math.sqrt(pace) * random.normal();
    }
  };
}
