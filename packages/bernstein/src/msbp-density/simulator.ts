import { normalDensity, sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string; draws?: number; burnIn?: number };

function design(
  description: string,
  range: [number, number],
  at: (x: number) => number,
  draw: (random: Random) => number,
): SimulationDesign<Options> {
  return {
    description,
    n: 100,
    options: { formula: "~ x" },
    generate: (n, random) => ({
      data: { x: sample(n, () => draw(random)) },
      truth: { curves: [{ name: "density", range, at }] },
    }),
  };
}

const designs = {
  normal: design("X is standard normal.", [-2, 2], normalDensity, (random) => random.normal()),
  spike: design(
    "X is N(0, 1) with chance 0.7, and else N(1, 0.04): two scales at once.",
    [-2, 2],
    (x) => 0.7 * normalDensity(x) + 1.5 * normalDensity((x - 1) / 0.2),
    (random) => (random.bernoulli(0.7) ? random.normal() : 1 + 0.2 * random.normal()),
  ),
  bimodal: design(
    "X is an even mixture of N(-1.5, 0.36) and N(1.5, 0.36).",
    [-2.7, 2.7],
    (x) => (normalDensity((x + 1.5) / 0.6) + normalDensity((x - 1.5) / 0.6)) / 1.2,
    (random) => 3 * random.bernoulli(0.5) - 1.5 + 0.6 * random.normal(),
  ),
  skewed: design(
    "X is gamma with shape 2.",
    [0.2, 5],
    (x) => x * Math.exp(-x),
    (random) => random.gamma(2),
  ),
};

export const simulator: Simulator<Options> = {
  designs,
  studies: Object.keys(designs).map((name) => ({
    design: name,
    n: 100,
    replicates: 60,
    options: { draws: 1000, burnIn: 500 },
  })),
};
