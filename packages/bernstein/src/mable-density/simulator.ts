import { normalDensity, sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string; support: number[]; bootstrap?: number };

function design(
  description: string,
  support: [number, number],
  at: (x: number) => number,
  draw: (random: Random) => number,
  range: [number, number],
): SimulationDesign<Options> {
  const drawInside = (random: Random): number => {
    const x = draw(random);
    return x > support[0] && x < support[1] ? x : drawInside(random);
  };
  return {
    description,
    n: 200,
    options: { formula: "~ x", support },
    generate: (n, random) => ({
      data: { x: sample(n, () => drawInside(random)) },
      truth: { curves: [{ name: "density", range, at }] },
    }),
  };
}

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

const normal = design(
  "X is standard normal, fitted on [-4, 5].",
  [-4, 5],
  normalDensity,
  (random) => random.normal(),
  [-2, 2],
);

export const simulator: Simulator<Options> = {
  designs: {
    normal,
    grouped: grouped(normal, 0.5),
    beta: design(
      "X is Beta(3, 5), itself a Bernstein density.",
      [0, 1],
      (x) => 105 * x ** 2 * (1 - x) ** 4,
      (random) => random.beta(3, 5),
      [0.05, 0.8],
    ),
    bimodal: design(
      "X is an even mixture of N(-1.5, 0.36) and N(1.5, 0.36), fitted on [-4.5, 4.5].",
      [-4.5, 4.5],
      (x) => (normalDensity((x + 1.5) / 0.6) + normalDensity((x - 1.5) / 0.6)) / 1.2,
      (random) => 3 * random.bernoulli(0.5) - 1.5 + 0.6 * random.normal(),
      [-2.7, 2.7],
    ),
  },
  studies: ["normal", "grouped", "beta", "bimodal"].map((name) => ({
    design: name,
    n: 200,
    replicates: 100,
    options: { bootstrap: 100 },
  })),
};
