import { logistic, sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

interface Options {
  formula: string;
  family?: "normal" | "binomial" | "poisson";
  quantile?: number;
  draws?: number;
}

function line(
  description: string,
  slope: number,
  respond: (predictor: number, x: number, random: Random) => number,
  options: Partial<Options> = {},
): SimulationDesign<Options> {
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

const draws = { draws: 1000 };

export const simulator: Simulator<Options> = {
  designs: {
    heteroscedastic: line(
      "A line whose noise grows with |x|",
      1,
      (mean, x, random) => mean + (0.5 + 0.5 * Math.abs(x)) * random.normal(),
    ),
    logistic: line("A logistic regression", 1, (predictor, _, random) => random.bernoulli(logistic(predictor)), {
      family: "binomial",
    }),
    overdispersed: line(
      "Negative binomial counts, fitted as Poisson",
      0.5,
      (predictor, _, random) => random.poisson((Math.exp(predictor) * random.gamma(2)) / 2),
      { family: "poisson" },
    ),
    median: line("A median regression with t(3) noise", 1, (median, _, random) => median + random.student(3), {
      quantile: 0.5,
    }),
    null: line("Normal noise that is unrelated to x", 0, (mean, _, random) => mean + random.normal()),
  },
  studies: [
    { design: "heteroscedastic", n: 200, replicates: 500, options: draws },
    { design: "logistic", n: 200, replicates: 400, options: draws },
    { design: "overdispersed", n: 200, replicates: 400, options: draws },
    { design: "median", n: 200, replicates: 300, options: draws },
    { design: "null", n: 30, replicates: 500, options: draws },
  ],
};
