import type { OptionsIn, Simulator } from "@estimand/registry";
import { line, logisticLine } from "../engine/regression/designs";
import { type options } from "./options";

const draws = { draws: 1000 };

export const simulator: Simulator<OptionsIn<typeof options>> = {
  designs: {
    heteroscedastic: line(
      "A line whose noise grows with |x|",
      1,
      (mean, x, random) => mean + (0.5 + 0.5 * Math.abs(x)) * random.normal(),
    ),
    logistic: logisticLine("A logistic regression", 1),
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
