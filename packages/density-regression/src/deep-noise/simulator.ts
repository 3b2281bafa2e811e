import { argmax } from "@estimand/core-linalg";
import { sample } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { zigzagSimulator, type Predictor } from "../engine/predictive/designs";
import { type options } from "./options";

type Options = OptionsIn<typeof options>;

const strongest = ({ tables }: Result, column: string): number =>
  argmax(tables.influence.map((row) => Number(row[column])));

const influence: SimulationDesign<Options> = {
  description: "Of four covariates, x1 moves the mean, x2 moves the variance, and the others do nothing.",
  n: 500,
  options: { formula: "y ~ ." },
  generate(n, random) {
    const [x1, x2, x3, x4] = [1, 2, 3, 4].map(() => sample(n, () => random.between(-1, 1)));
    const y = x1.map((value, i) => value + 0.3 * Math.exp(x2[i]) * random.normal());
    const measure = (fit: Result): Record<string, number> => ({
      findsMeanDriver: Number(strongest(fit, "onMean") === 0),
      findsVarianceDriver: Number(strongest(fit, "onVariance") === 1),
    });
    return { data: { x1, x2, x3, x4, y }, truth: { measure } };
  },
};

export function simulatorFor(estimator: () => Predictor): Simulator<Options> {
  return zigzagSimulator(estimator, { influence });
}
