import { mean, sample } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";
import { columnsOfRows, observeAtUniformVisits } from "../engine/simulation/visits";

type Options = { formula: string; settle?: boolean };

/** The design of Guan (2021, section 4). */
function design(slopes: [number, number], exactShare: number): SimulationDesign<Options> {
  return {
    description:
      `Times are Weibull with shape 2 and scale 2, with log hazard ratios ${slopes[0]} for a standard normal x1 and ${slopes[1]} for x2 = ±1. ` +
      `A share ${exactShare} is seen exactly, and the rest only between two visits, each uniform within 2.5 of the last.`,
    n: 100,
    options: { formula: "Surv(left, right, type = 'interval2') ~ x1 + x2" },
    generate(n, random) {
      const x1 = sample(n, () => random.normal());
      const x2 = sample(n, () => 2 * random.bernoulli(0.5) - 1);
      const ends = Array.from(x1, (_, i) => {
        const time = 2 * Math.sqrt(random.exponential() * Math.exp(-slopes[0] * x1[i] - slopes[1] * x2[i]));
        return observeAtUniformVisits(time, exactShare, random);
      });
      const risk = Math.exp(slopes[0] * mean(x1) + slopes[1]);
      return {
        data: { ...columnsOfRows(ends), x1, x2 },
        truth: {
          coefficients: { x1: slopes[0], x2: slopes[1] },
          nulls: { Wald: slopes.every((slope) => slope === 0) },
          curves: [{ name: "survival", group: "x2=1", range: [0.5, 3.5], at: (t) => Math.exp(-risk * (t / 2) ** 2) }],
        },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: { weibull: design([0.5, -0.5], 0.3), "intervals-only": design([0.5, -0.5], 0), null: design([0, 0], 0.3) },
  studies: [
    { design: "weibull", n: 200, replicates: 1000 },
    { design: "weibull", n: 100, replicates: 500 },
    { design: "intervals-only", n: 200, replicates: 500 },
    { design: "null", n: 200, replicates: 500 },
    { design: "null", n: 200, replicates: 200, options: { settle: false } },
  ],
};
