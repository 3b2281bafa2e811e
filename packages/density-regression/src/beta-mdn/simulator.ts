import { sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { zigzagSimulator, type Predictor } from "../engine/predictive/designs";
import { type options } from "./options";

type Options = OptionsIn<typeof options>;

function turningCorrelation(n: number, random: Random): Record<string, Float64Array> {
  const x = sample(n, () => random.between(-1, 1));
  const y1 = sample(n, () => random.normal());
  const y2 = x.map((value, i) => {
    const correlation = 0.9 * Math.tanh(4 * value);
    return correlation * y1[i] + Math.sqrt(1 - correlation ** 2) * random.normal();
  });
  return { x, y1, y2 };
}

export function simulatorFor(estimator: () => Predictor): Simulator<Options> {
  const correlated: SimulationDesign<Options> = {
    description: "Two standard normal responses whose correlation turns from -0.9 to 0.9 along x.",
    n: 500,
    options: { formula: "cbind(y1, y2) ~ x" },
    generate(n, random) {
      const data = turningCorrelation(n, random);
      const heldOut = turningCorrelation(200, random);
      const measure = (fit: Result): Record<string, number> => ({
        heldOutLogLik: estimator().score(fit, heldOut).statistics.meanLogLik,
      });
      return { data, truth: { measure } };
    },
  };
  return zigzagSimulator(estimator, { correlated });
}
