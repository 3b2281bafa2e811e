import { sample } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

function line(description: string, slope: number): SimulationDesign<Options> {
  return {
    description,
    n: 20,
    options: { formula: "a ~ normal(0, 10); b ~ normal(0, 10); sigma ~ lognormal(0, 2); y ~ normal(a + b * x, sigma)" },
    generate(n, random) {
      const x = sample(n, () => random.normal());
      return {
        data: { x, y: x.map((value) => 1 + slope * value + random.normal()) },
        truth: { coefficients: { a: 1, b: slope, sigma: 1 } },
      };
    },
  };
}

const quick = { steps: 600, restarts: 0, importanceDraws: 4000 };

export const simulator: Simulator<Options> = {
  designs: {
    schools: {
      description: "Noisy effects in groups, as in Rubin's eight schools, with parameters drawn from their priors",
      n: 8,
      options: {
        formula:
          "mu ~ normal(0, 5); tau ~ halfNormal(0, 5); eta[school] ~ normal(0, 1); y ~ normal(mu + tau * eta[school], se)",
      },
      generate(n, random) {
        const mu = 5 * random.normal();
        const tau = 5 * Math.abs(random.normal());
        const se = sample(n, (i) => 3 + (i % 4));
        const y = se.map((error) => mu + tau * random.normal() + error * random.normal());
        return { data: { school: sample(n, (i) => i + 1), y, se }, truth: { coefficients: { mu, tau } } };
      },
    },
    line: line("A line with normal errors", 0.5),
    null: line("Normal errors that are unrelated to x", 0),
  },
  studies: [
    { design: "schools", n: 8, replicates: 200, options: quick },
    { design: "line", n: 20, replicates: 300, options: quick },
  ],
};
