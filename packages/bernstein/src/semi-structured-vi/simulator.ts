import { logistic, sample } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

const SIDE = 4;

/** The effect of a spot's brightness on the log odds is not linear, and `link` ties the brightness to x. */
function spots(description: string, slope: number, link: number): SimulationDesign<Options> {
  return {
    description,
    n: 600,
    options: { formula: "y ~ x", nonlinear: "~ ." },
    generate(n, random) {
      const brightness = sample(n, () => random.normal());
      const x = brightness.map((value) => link * value + Math.sqrt(1 - link * link) * random.normal());
      const y = x.map((value, i) => random.bernoulli(logistic(slope * value + 2 * Math.max(brightness[i], 0) - 1)));
      const pixels = Array.from({ length: SIDE * SIDE }, (_, k) => {
        const isSpot = [k % SIDE, Math.floor(k / SIDE)].every((place) => place > 0 && place < SIDE - 1);
        return [`p${k + 1}`, brightness.map((value) => Number(isSpot) * value + 0.2 * random.normal())];
      });
      return { data: { y, x, ...Object.fromEntries(pixels) }, truth: { coefficients: { x: slope } } };
    },
  };
}

const quick = { steps: 100, importanceDraws: 2000 };

export const simulator: Simulator<Options> = {
  designs: {
    confounded: spots("4 × 4 images of a spot whose brightness raises both the risk and x", 0.7, 0.5),
    independent: spots("4 × 4 images of a spot whose brightness raises the risk, and is unrelated to x", 0.7, 0),
    null: spots("4 × 4 images of a spot whose brightness raises both the risk and x, which has no effect", 0, 0.5),
  },
  studies: [
    { design: "confounded", n: 600, replicates: 150, options: quick },
    { design: "null", n: 600, replicates: 100, options: quick },
  ],
};
