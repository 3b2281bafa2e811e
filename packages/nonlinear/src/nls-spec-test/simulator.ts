import { sample } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

type Options = { formula: string; start: Record<string, number>; term: string; values: number[] };

function design(second: number): SimulationDesign<Options> {
  const growth = (age: number): number =>
    0.73 + 0.004 * age - 0.002 * Math.max(12 - age, 0) ** 2 + second * Math.max(4 - age, 0) ** 2;
  return {
    description: `A quadratic-linear growth curve with a knot at 12 months, like Gallant's boys, σ = 0.024, and a second knot at 4 months with coefficient ${second}.`,
    n: 72,
    options: {
      formula: "y ~ a + b * age + c * pmax(knot - age, 0)^2",
      start: { a: 0.73, b: 0.004, c: -0.002, knot: 12 },
      term: "pmax(second - age, 0)^2",
      values: [2, 4, 6],
    },
    generate(n, random) {
      const age = sample(n, (i) => (72 * (i + 0.5)) / n);
      const y = age.map((x) => growth(x) + 0.024 * random.normal());
      return { data: { y, age }, truth: { nulls: { "likelihood ratio": second === 0 } } };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: { null: design(0), "second-knot": design(-0.01) },
  studies: [
    { design: "null", n: 72, replicates: 2000 },
    { design: "second-knot", n: 72, replicates: 500 },
  ],
};
