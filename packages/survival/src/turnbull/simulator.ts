import type { SimulationDesign, Simulator } from "@estimand/registry";
import { columnsOfRows, observeAtUniformVisits } from "../engine/simulation/visits";

type Options = { formula: string };

function design(exactShare: number): SimulationDesign<Options> {
  return {
    description: `Times are Weibull with shape 2 and scale 2. A share ${exactShare} is seen exactly, and the rest only between two visits, each uniform within 2.5 of the last.`,
    n: 200,
    options: { formula: "Surv(left, right, type = 'interval2') ~ 1" },
    generate(n, random) {
      const draw = (): number => 2 * Math.sqrt(random.exponential());
      return {
        data: columnsOfRows(Array.from({ length: n }, () => observeAtUniformVisits(draw(), exactShare, random))),
        truth: { curves: [{ name: "survival", range: [0.75, 3], at: (t) => Math.exp(-((t / 2) ** 2)) }] },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: { "partly-exact": design(0.3), "intervals-only": design(0) },
  studies: ["partly-exact", "intervals-only"].map((name) => ({ design: name, n: 200, replicates: 200 })),
};
