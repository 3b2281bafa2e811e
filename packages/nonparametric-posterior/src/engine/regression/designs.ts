import { logistic, type Random, sample } from "@estimand/probability";
import type { SimulationDesign } from "@estimand/registry";

/** A response to the predictor 0.5 + slope × x, with x standard normal. */
export function line<const Options extends object = object>(
  description: string,
  slope: number,
  respond: (predictor: number, x: number, random: Random) => number,
  options: Partial<Options> = {},
): SimulationDesign<Partial<Options> & { formula: string }> {
  return {
    description,
    n: 200,
    options: { formula: "y ~ x", ...options },
    generate(n, random) {
      const x = sample(n, () => random.normal());
      const y = x.map((value) => respond(0.5 + slope * value, value, random));
      return { data: { x, y }, truth: { coefficients: { "(Intercept)": 0.5, x: slope } } };
    },
  };
}

export function logisticLine(
  description: string,
  slope: number,
): SimulationDesign<{ formula: string; family?: "binomial" }> {
  return line(description, slope, (predictor, _, random) => random.bernoulli(logistic(predictor)), {
    family: "binomial",
  });
}
