import { sample, type Random } from "@estimand/probability";
import type { OptionsIn, Result, SimulationDesign, Simulator } from "@estimand/registry";
import type { whittleOptions } from "./options";

type Options = Omit<OptionsIn<typeof whittleOptions>, "paths"> & { bootstrap?: number };

const BURN_IN = 200;
const HORIZON = 5;

interface Process {
  description: string;
  options: Omit<Options, "formula">;
  /** True values by term, `ma1` among them. */
  coefficients: Record<string, number>;
  /** `past(k)` is the series k steps back. */
  mean(past: (k: number) => number, input: number): number;
  /** `last` is the series one step back. */
  shock(random: Random, last: number): number;
  hasInput?: boolean;
  /** The true autoregressive order, where it is to be chosen. */
  chosenAr?: number;
}

function measure(fit: Result, { coefficients, chosenAr }: Process, future: Float64Array): Record<string, number> {
  const { ar, ma } = fit.statistics;
  if (chosenAr !== undefined) return { choseLagsAndMa1: Number(ar === chosenAr && ma === 1) };
  const misses = fit.coefficients
    .filter(({ term }) => term in coefficients)
    .map(({ term, estimate }) => (estimate - coefficients[term]) ** 2);
  const covers = (step: number): number => {
    const { lower, upper } = fit.tables.forecast[step - 1];
    return Number(Number(lower) <= future[step - 1] && future[step - 1] <= Number(upper));
  };
  return {
    summedSquaredError: misses.reduce((a, b) => a + b, 0),
    ...(fit.tables.forecast?.length >= HORIZON && { oneStepCoverage: covers(1), fiveStepCoverage: covers(HORIZON) }),
  };
}

function design(process: Process): SimulationDesign<Options> {
  const { description, options, coefficients, hasInput, chosenAr } = process;
  return {
    description,
    n: 400,
    options: { formula: hasInput ? "y ~ x" : "~ y", ...options },
    generate(n, random) {
      const y = new Float64Array(BURN_IN + n + HORIZON);
      const x = sample(y.length, () => (hasInput ? random.normal() : 0));
      for (let t = 0, last = 0; t < y.length; t++) {
        const past = (k: number): number => (t < k ? 0 : y[t - k]);
        const shock = process.shock(random, past(1));
        y[t] = process.mean(past, x[t]) + shock + coefficients.ma1 * last;
        last = shock;
      }
      const kept = (series: Float64Array): Float64Array => series.slice(BURN_IN, BURN_IN + n);
      const future = y.slice(BURN_IN + n);
      return {
        data: { y: kept(y), ...(hasInput && { x: kept(x) }) },
        truth: {
          ...(chosenAr === undefined && {
            coefficients,
            nulls: { "Ljung-Box": true, "adaptive Neyman (limit)": true },
          }),
          measure: (fit) => measure(fit, process, future),
        },
      };
    },
  };
}

function smoothTransition(ma1: number, sigma: number, choosing: boolean = false): SimulationDesign<Options> {
  const orders = choosing ? { maxAr: 10, horizon: 0 } : { ar: 2, ma: 1 };
  return design({
    description: `Wang's LSTAR(2) example with θ = ${ma1} and σ = ${sigma}, the switch known${choosing ? " and the orders chosen" : ""}.`,
    options: { model: "lstar", delay: 1, threshold: 0.02, smoothness: 100, ...orders },
    coefficients: {
      "(Intercept)": 0,
      ar1: 1.8,
      ar2: -1.06,
      "transition:(Intercept)": 0.02,
      "transition:ar1": -0.9,
      "transition:ar2": 0.8,
      ma1,
    },
    mean: (past) =>
      1.8 * past(1) - 1.06 * past(2) + (0.02 - 0.9 * past(1) + 0.8 * past(2)) / (1 + Math.exp(-100 * (past(1) - 0.02))),
    shock: (random) => sigma * random.normal(),
    chosenAr: choosing ? 2 : undefined,
  });
}

const normal = (random: Random): number => random.normal();

function arma(
  ar: number[],
  errors: string,
  shock: Process["shock"],
  options: Process["options"] = {},
): SimulationDesign<Options> {
  return design({
    description: `ARMA(${ar.length}, 1) with coefficients ${ar.join(", ")}, θ = 0.5 and ${errors} errors.`,
    options: { ar: ar.length, ma: 1, ...options },
    coefficients: { ...Object.fromEntries(ar.map((value, k) => [`ar${k + 1}`, value])), ma1: 0.5 },
    mean: (past) => ar.reduce((total, value, k) => total + value * past(k + 1), 0),
    shock,
  });
}

const quickForecast = { horizon: HORIZON, bootstrap: 500 };

export const simulator: Simulator<Options> = {
  designs: {
    lstar: smoothTransition(0.5, 0.5),
    "lstar-quiet": smoothTransition(0.5, 0.25),
    "lstar-strong-ma": smoothTransition(0.9, 1),
    "lstar-negative-ma": smoothTransition(-0.5, 0.5),
    "lstar-orders": smoothTransition(0.5, 0.5, true),
    "lstar-orders-null": smoothTransition(0, 0.5, true),
    "lstar-unknown-switch": design({
      description: "LSTAR(1) with γ = 3, c = 0 and θ = 0.4, the switch estimated.",
      options: { model: "lstar", ar: 1, ma: 1 },
      coefficients: {
        ar1: 0.5,
        "transition:(Intercept)": -3,
        "transition:ar1": -0.2,
        smoothness: 3,
        threshold: 0,
        ma1: 0.4,
      },
      mean: (past) => 1.5 + 0.5 * past(1) + (-3 - 0.2 * past(1)) / (1 + Math.exp(-3 * past(1))),
      shock: normal,
    }),
    tar: design({
      description: "TAR(1) with a threshold of 0 at delay 2 and θ = 0.5, both estimated.",
      options: { model: "tar", ar: 1, ma: 1, maxDelay: 3 },
      coefficients: { "low:ar1": 0.6, "high:ar1": -0.3, threshold: 0, ma1: 0.5 },
      mean: (past) => (past(2) <= 0 ? 0.5 + 0.6 * past(1) : -0.5 - 0.3 * past(1)),
      shock: normal,
    }),
    expar: design({
      description: "An exponential autoregression with θ = 0.4, as a mean formula.",
      options: { mean: "m + (a + b * exp(-c * lag(y, 1)^2)) * lag(y, 1)", start: { b: 1, c: 1 }, ma: 1 },
      coefficients: { a: -0.4, b: 2, c: 0.7, ma1: 0.4 },
      mean: (past) => (-0.4 + 2 * Math.exp(-0.7 * past(1) ** 2)) * past(1),
      shock: normal,
    }),
    armax: design({
      description: "ARMA(1, 1) with a normal input.",
      options: { ar: 1, ma: 1 },
      coefficients: { ar1: 0.6, x: 1, ma1: 0.5 },
      mean: (past, input) => 0.6 * past(1) + input,
      shock: normal,
      hasInput: true,
    }),
    arma: arma([0.6], "normal", normal),
    "arma-cauchy": arma([0.6, -0.3], "t(1)", (random) => random.student(1)),
    "arma-uniform": arma([0.5, -0.3, 0.2, -0.2, 0.1], "uniform", (random) => random.between(-1, 1)),
    "arma-arch": arma(
      [0.3],
      "heteroscedastic",
      (random, last) => Math.sqrt(0.5 + 0.2 * last * last) * random.normal(),
      { variance: "hc" },
    ),
  },
  studies: [
    { design: "lstar", n: 400, replicates: 1000, options: quickForecast },
    { design: "lstar-quiet", n: 200, replicates: 1000, options: quickForecast },
    { design: "lstar-strong-ma", n: 400, replicates: 1000, options: quickForecast },
    { design: "lstar-negative-ma", n: 400, replicates: 1000, options: quickForecast },
    { design: "lstar-orders", n: 400, replicates: 200 },
    { design: "lstar-orders-null", n: 400, replicates: 200 },
    { design: "lstar-unknown-switch", n: 400, replicates: 300, options: quickForecast },
    { design: "tar", n: 400, replicates: 500, options: quickForecast },
    { design: "expar", n: 400, replicates: 500, options: quickForecast },
    { design: "arma-arch", n: 400, replicates: 1000, options: quickForecast },
  ],
};
