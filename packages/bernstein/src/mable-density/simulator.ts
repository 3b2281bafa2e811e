import type { SimulationDesign, Simulator } from "@estimand/registry";
import { bimodal, densityDesign, unitNormal, type TrueLaw } from "../engine/density/designs";

type Options = { formula: string; support?: number[]; bootstrap?: number };

/** The same values, known only to their bin of width `width`. */
function grouped(exact: SimulationDesign<Options>, width: number): SimulationDesign<Options> {
  return {
    ...exact,
    description: `${exact.description} Only its bin, of width ${width}, is seen.`,
    options: { ...exact.options, formula: "~ cbind(from, to)" },
    generate(n, random) {
      const { data, truth } = exact.generate(n, random);
      const from = Float64Array.from(data.x as Float64Array, (x) => width * Math.floor(x / width));
      return { data: { from, to: from.map((start) => start + width) }, truth };
    },
  };
}

const beta: TrueLaw = {
  density: (x) => 105 * x ** 2 * (1 - x) ** 4,
  draw: (random) => random.beta(3, 5),
  range: [0.05, 0.8],
};
const normal = densityDesign("X is standard normal, fitted on [-4, 5].", 200, unitNormal(0), [-4, 5]);
const MIXTURE = "X is an even mixture of N(-1.5, 0.36) and N(1.5, 0.36), fitted on [-4.5, 4.5].";

const designs = {
  normal,
  grouped: grouped(normal, 0.5),
  beta: densityDesign("X is Beta(3, 5), itself a Bernstein density.", 200, beta, [0, 1]),
  bimodal: densityDesign(MIXTURE, 200, bimodal, [-4.5, 4.5]),
};

export const simulator: Simulator<Options> = {
  designs,
  studies: Object.keys(designs).map((design) => ({ design, n: 200, replicates: 100, options: { bootstrap: 100 } })),
};
