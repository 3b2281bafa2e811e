import { sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string; bootstrap?: number };

function design(description: string, ma: number, shock: (random: Random) => number): SimulationDesign<Options> {
  return {
    description,
    n: 300,
    options: { formula: "~ y" },
    generate(n, random) {
      const shocks = sample(n + 1, () => shock(random));
      const names = ["Ljung-Box", "adaptive Neyman", "adaptive Neyman (limit)"];
      return {
        data: { y: sample(n, (t) => shocks[t + 1] + ma * shocks[t]) },
        truth: { nulls: Object.fromEntries(names.map((name) => [name, ma === 0])) },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    null: design("Independent normal values.", 0, (random) => random.normal()),
    "heavy-tailed": design("Independent t(3) values.", 0, (random) => random.student(3)),
    ma: design("A normal moving average with coefficient 0.2.", 0.2, (random) => random.normal()),
  },
  studies: [
    { design: "null", n: 300, replicates: 2000, options: { bootstrap: 199 } },
    { design: "heavy-tailed", n: 100, replicates: 1000, options: { bootstrap: 199 } },
    { design: "ma", n: 300, replicates: 500, options: { bootstrap: 199 } },
  ],
};
