import type { SimulationDesign, Simulator } from "@estimand/registry";
import { changeTruth, hazardDesign, NO_CHANGE, uncensored } from "../engine/hazard/simulate";
import { slopeHazard } from "../engine/hazard/terms";

type Options = { formula: string; window?: number[]; estimateIntercept?: boolean; draws?: number; bootstrap?: number };

const rayleighQuantile = (p: number): number => Math.sqrt(-2 * Math.log1p(-p));

function design(after: number): SimulationDesign<Options> {
  const median = rayleighQuantile(0.5);
  return hazardDesign({
    description: `The hazard rises from 0 with slope 1${after === 1 ? " throughout" : `, and with slope ${after} from 1.177`}. Nothing is censored (Williams 2011, Table 4.2).`,
    n: 50,
    hazard: slopeHazard(0, 1, after, median),
    censoring: uncensored,
    options: { window: [0.25, 0.75].map(rayleighQuantile) },
    truth: after === 1 ? NO_CHANGE : changeTruth(median, { "slope[1]": 1, "slope[2]": after }),
  });
}

export const simulator: Simulator<Options> = {
  designs: { steeper: design(5), flatter: design(0.2), null: design(1) },
  studies: [
    { design: "null", n: 50, replicates: 1000, options: { draws: 199, bootstrap: 0 } },
    { design: "steeper", n: 100, replicates: 150, options: { draws: 199, bootstrap: 99 } },
    { design: "null", n: 30, replicates: 200, options: { estimateIntercept: true, draws: 19, bootstrap: 0 } },
  ],
};
