import { sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string; draws?: number; burnIn?: number };

function design(second: string, draw: (random: Random) => number): SimulationDesign<Options> {
  return {
    description: `Two groups of equal size: the first is N(0, 1), and the second ${second}.`,
    n: 200,
    options: { formula: "x ~ group" },
    generate: (n, random) => ({
      data: { x: sample(n, (i) => (i % 2 ? draw(random) : random.normal())), group: sample(n, (i) => i % 2) },
      truth: {
        measure: ({ statistics: { nullProbability, bayesFactor } }) => ({
          "probability of agreement": nullProbability,
          "Bayes factor under 1/3": Number(bayesFactor < 1 / 3),
          "probability of agreement under 0.05": Number(nullProbability < 0.05),
        }),
      },
    }),
  };
}

const designs = {
  null: design("the same", (random) => random.normal()),
  shift: design("N(0.6, 1)", (random) => 0.6 + random.normal()),
  spread: design("N(0, 4)", (random) => 2 * random.normal()),
};

export const simulator: Simulator<Options> = {
  designs,
  studies: Object.keys(designs).map((name) => ({
    design: name,
    n: 200,
    replicates: name === "null" ? 80 : 25,
    options: { draws: 2000, burnIn: 500 },
  })),
};
