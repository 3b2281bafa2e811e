import { normalDensity } from "@estimand/probability";
import type { Simulator } from "@estimand/registry";
import { bimodal, densityDesign, unitNormal, type TrueLaw } from "../engine/density/designs";

type Options = { formula: string; draws?: number; burnIn?: number };

const spike: TrueLaw = {
  density: (x) => 0.7 * normalDensity(x) + 1.5 * normalDensity((x - 1) / 0.2),
  draw: (random) => (random.bernoulli(0.7) ? random.normal() : 1 + 0.2 * random.normal()),
  range: [-2, 2],
};
const skewed: TrueLaw = { density: (x) => x * Math.exp(-x), draw: (random) => random.gamma(2), range: [0.2, 5] };

const designs = {
  normal: densityDesign("X is standard normal.", 100, unitNormal(0)),
  spike: densityDesign("X is N(0, 1) with chance 0.7, and else N(1, 0.04): two scales at once.", 100, spike),
  bimodal: densityDesign("X is an even mixture of N(-1.5, 0.36) and N(1.5, 0.36).", 100, bimodal),
  skewed: densityDesign("X is gamma with shape 2.", 100, skewed),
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
