import { criticalValue } from "@estimand/modelling";
import { sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import { ALL_NULL, TREATMENT_MODEL, treatmentColumns } from "../engine/regression/gallant";
import type { nlsOptions } from "./options";

type Options = OptionsIn<typeof nlsOptions>;
type Noise = (age: Float64Array, random: Random) => Float64Array;

/** The two tails of the rate's t statistic, which Gallant simulates: each would be 2.5% in a linear model. */
function tailsOfRate({ coefficients, statistics }: Result): Record<string, number> {
  const { estimate, stdError } = coefficients[2];
  const t = (estimate + 1) / stdError;
  const critical = criticalValue(0.95, statistics.df);
  return { "t3: lower 2.5% tail of t": Number(t <= -critical), "t3: upper 2.5% tail of t": Number(t > critical) };
}

function treatment(
  errors: string,
  noise: Noise,
  options: Partial<Options> = {},
  t1: number = 0,
): SimulationDesign<Options> {
  const truth = { t1, t2: 1, t3: -1, t4: -0.5 };
  return {
    description: `Gallant's first example, y = ${t1} x1 + x2 - 0.5 exp(-x3), with ${errors}. The hypothesis is t1 = 0.`,
    n: 30,
    options: { formula: TREATMENT_MODEL, start: truth, hypothesis: "t1 = 0", ...options },
    generate(n, random) {
      const columns = treatmentColumns(n);
      const y = noise(columns.x3, random).map(
        (error, i) => t1 * columns.x1[i] + 1 - 0.5 * Math.exp(-columns.x3[i]) + Math.sqrt(0.001) * error,
      );
      const nulls = Object.fromEntries(Object.keys(ALL_NULL).map((name) => [name, t1 === 0]));
      return { data: { y, ...columns }, truth: { coefficients: truth, nulls, measure: tailsOfRate } };
    },
  };
}

const normal: Noise = (age, random) => age.map(() => random.normal());

function autoregressive(age: Float64Array, random: Random): Float64Array {
  let state = random.normal();
  return age.map(() => (state = 0.6 * state + 0.8 * random.normal()));
}

const shrinking: Noise = (age, random) => age.map((x) => (2 * random.normal()) / Math.sqrt(1 + x));
const heavyTailed: Noise = (age, random) => age.map(() => random.student(3));

const compartment: SimulationDesign<Options> = {
  description:
    "Gallant's compartment model C, with rates 1.4 and 0.4, times 1 to 6 and σ = 0.025. The hypothesis is the true pair of rates.",
  n: 12,
  options: {
    formula: "y ~ 1 - (a * exp(-b * x) - b * exp(-a * x)) / (a - b)",
    start: { a: 1.4, b: 0.4 },
    hypothesis: "a = 1.4; b = 0.4",
    interval: "wald",
  },
  generate(n, random) {
    const x = sample(n, (i) => 1 + (i % 6));
    const y = x.map((time) => 1 - 1.4 * Math.exp(-0.4 * time) + 0.4 * Math.exp(-1.4 * time) + 0.025 * random.normal());
    return { data: { y, x }, truth: { coefficients: { a: 1.4, b: 0.4 }, nulls: ALL_NULL } };
  },
};

export const simulator: Simulator<Options> = {
  designs: {
    null: treatment("normal errors of variance 0.001", normal),
    effect: treatment("normal errors of variance 0.001", normal, {}, 0.03),
    compartment,
    heteroscedastic: treatment("errors that shrink with age", shrinking, { variance: "hc" }),
    autoregressive: treatment("AR(1) errors of correlation 0.6", autoregressive, { ar: 1 }),
    outliers: treatment("errors from Student's t on 3 degrees of freedom", heavyTailed, { robust: "joint" }),
  },
  studies: [
    { design: "null", n: 30, replicates: 500 },
    { design: "null", n: 30, replicates: 2000, options: { interval: "wald" } },
    { design: "compartment", n: 12, replicates: 2000 },
    { design: "heteroscedastic", n: 30, replicates: 1000 },
    { design: "heteroscedastic", n: 300, replicates: 1000 },
    { design: "autoregressive", n: 120, replicates: 1000, options: { interval: "wald" } },
    { design: "autoregressive", n: 300, replicates: 1000, options: { ar: 0, variance: "hac" } },
    { design: "outliers", n: 120, replicates: 1000 },
  ],
};
