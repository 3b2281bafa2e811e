import { sample } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string };

function design(rates: number[]): SimulationDesign<Options> {
  return {
    description: `Groups of equal size have exponential times with rates ${rates.join(", ")}, and censoring at rate 0.5.`,
    n: 200,
    options: { formula: "Surv(time, status) ~ group" },
    generate(n, random) {
      const group = sample(n, (i) => 1 + (i % rates.length));
      const event = group.map((g) => random.exponential() / rates[g - 1]);
      const time = event.map((t) => Math.min(t, 2 * random.exponential()));
      return {
        data: { time, status: time.map((t, i) => Number(t === event[i])), group },
        truth: { nulls: { "log-rank": rates.every((rate) => rate === rates[0]) } },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: { "two-groups": design([1, 1.5]), null: design([1, 1]), "null-four-groups": design([1, 1, 1, 1]) },
  studies: ["two-groups", "null", "null-four-groups"].map((name) => ({ design: name, n: 200, replicates: 2000 })),
};
