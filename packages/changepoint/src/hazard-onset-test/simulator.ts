import type { SimulationDesign, Simulator } from "@estimand/registry";
import { changeTruth, hazardDesign, NO_CHANGE, uncensored } from "../engine/hazard/simulate";
import { onsetHazard } from "../engine/hazard/terms";

type Options = { formula: string; window?: number[]; draws?: number; bootstrap?: number };

function design(growth: number): SimulationDesign<Options> {
  return hazardDesign({
    description: `The hazard is 1${growth > 0 ? `, and rises with slope ${growth} from ln 2` : " throughout"}. Nothing is censored (Williams 2011, Table 4.1).`,
    n: 50,
    hazard: onsetHazard(2, 1, growth, Math.LN2),
    censoring: uncensored,
    options: { window: [Math.log(4 / 3), Math.log(4)] },
    truth: growth > 0 ? changeTruth(Math.LN2, { rate: 1, growth }) : NO_CHANGE,
  });
}

export const simulator: Simulator<Options> = {
  designs: {
    onset: design(2),
    "slow-onset": design(0.5),
    null: design(0),
    "censored-null": hazardDesign({
      description: "The hazard is 1 throughout, and censoring is uniform on (0, 3).",
      n: 60,
      hazard: onsetHazard(2, 1, 0, 1),
      censoring: (random) => random.between(0, 3),
      options: {},
      truth: NO_CHANGE,
    }),
  },
  studies: [
    { design: "null", n: 50, replicates: 1000, options: { draws: 19, bootstrap: 0 } },
    { design: "censored-null", n: 60, replicates: 1000, options: { draws: 19, bootstrap: 0 } },
    { design: "onset", n: 100, replicates: 150, options: { draws: 19, bootstrap: 99 } },
  ],
};
