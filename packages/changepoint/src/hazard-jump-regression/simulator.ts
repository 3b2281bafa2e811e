import { sample } from "@estimand/probability";
import type { FormerShape, OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { changeTruth, NO_CHANGE, observe, uniformEntry } from "../engine/hazard/simulate";
import { drawEventTime, jumpHazard } from "../engine/hazard/terms";
import type { regressionOptions } from "./options";

type Options = OptionsIn<typeof regressionOptions & FormerShape<typeof regressionOptions>>;

const CHANGE_POINT = 0.0725;

/** The coefficients are those that Williams (2011, chapter 5) fitted to the interferon trial. */
function design(description: string, [intercept, age, male, placebo, added]: number[]): SimulationDesign<Options> {
  return {
    description: `${description} Half get placebo, 81% are male, age is standard normal, the shape is 2 and censoring is uniform on (0, 1).`,
    n: 200,
    options: { formula: "Surv(time, status) ~ placebo", adjust: "~ age + male", shape: 2, window: [0.057, 0.748] },
    generate(n, random) {
      const columns = {
        placebo: sample(n, () => random.bernoulli(0.5)),
        age: sample(n, () => random.normal()),
        male: sample(n, () => random.bernoulli(0.81)),
      };
      const event = columns.placebo.map((z, i) => {
        const rate = Math.exp(intercept + age * columns.age[i] + male * columns.male[i] + placebo * z);
        return drawEventTime(jumpHazard(2, [rate, rate * Math.exp(added * z)], [CHANGE_POINT]), random);
      });
      return {
        data: { ...observe(event, uniformEntry, random), ...columns },
        truth: added === 0 ? NO_CHANGE : changeTruth(CHANGE_POINT, { age, male, placebo, "placebo:after": added }),
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    jump: design(
      "The log hazard ratio of placebo drops from 4.56 to 1.04 at 0.0725.",
      [-0.2681, -0.3877, -0.282, 4.5638, -3.5194],
    ),
    null: design("The log hazard ratio of placebo is 1.54 throughout.", [-0.1499, -0.4315, -0.4484, 1.5379, 0]),
  },
  studies: [
    { design: "null", n: 200, replicates: 500, options: { draws: 199 } },
    { design: "jump", n: 200, replicates: 200, options: { draws: 199 } },
    { design: "jump", n: 200, replicates: 100, options: { draws: 199, posteriorDraws: 1000 } },
  ],
};
