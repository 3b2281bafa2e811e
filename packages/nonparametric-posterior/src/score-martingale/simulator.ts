import { sample, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { logisticLine } from "../engine/regression/designs";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

function oneSample(
  description: string,
  n: number,
  family: Options["family"],
  coefficients: Record<string, number>,
  draw: (random: Random) => number,
): SimulationDesign<Options> {
  return {
    description,
    n,
    options: { formula: "~ x", family },
    generate: (size, random) => ({ data: { x: sample(size, () => draw(random)) }, truth: { coefficients } }),
  };
}

const quick = { draws: 1000, steps: 100 };

export const simulator: Simulator<Options> = {
  designs: {
    normal: oneSample(
      "Normal values of mean 2 and standard deviation 0.5",
      100,
      "normal",
      { mean: 2, sigma: 0.5 },
      (random) => 2 + 0.5 * random.normal(),
    ),
    beta: oneSample("Beta(2, 1) values", 500, "beta", { a: 2, b: 1 }, (random) => random.beta(2, 1)),
    logistic: logisticLine("A logistic regression", 1),
    null: logisticLine("A binary response that is unrelated to x", 0),
    growth: {
      description: "A rising curve like that of oxygen demand, with normal errors",
      n: 60,
      options: { formula: "y ~ b1 * (1 - exp(-b2 * time))", start: { b1: 20, b2: 0.5 } },
      generate(n, random) {
        const time = sample(n, (i) => [1, 2, 3, 4, 5, 7][i % 6]);
        const y = time.map((t) => 19 * (1 - Math.exp(-0.5 * t)) + 2.5 * random.normal());
        return { data: { time, y }, truth: { coefficients: { b1: 19, b2: 0.5, sigma: 2.5 } } };
      },
    },
    flow: {
      description: "A linear autoregressive flow in three columns, with scales 2, slopes 1 and normal noise",
      n: 500,
      options: { formula: "~ x1 + x2 + x3 - 1", family: "normal-flow" },
      generate(n, random) {
        const x1 = sample(n, () => 2 * random.normal());
        const x2 = x1.map((value) => value + 2 * random.normal());
        const x3 = x1.map((value, i) => value + x2[i] + 2 * random.normal());
        return { data: { x1, x2, x3 }, truth: { coefficients: { "scale[x1]": 2, "slope[x3, x1]": 1 } } };
      },
    },
  },
  studies: [
    { design: "normal", n: 100, replicates: 1000, options: quick },
    { design: "normal", n: 15, replicates: 1000, options: quick },
    { design: "beta", n: 500, replicates: 200, options: quick },
    { design: "logistic", n: 200, replicates: 400, options: quick },
    { design: "growth", n: 60, replicates: 300, options: quick },
  ],
};
