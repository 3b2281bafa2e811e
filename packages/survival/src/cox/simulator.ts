import { linspace } from "@estimand/core-linalg";
import { mean, sample } from "@estimand/probability";
import type { SimulationDesign, Simulator } from "@estimand/registry";

import { measureBand } from "../engine/simulation/band-coverage";

type Options = { formula: string; diagnostics?: boolean; band?: "equal-precision" | "hall-wellner" };

/** Independent normal covariates, a unit exponential baseline, and censoring at rate 0.5. */
function design(description: string, slopes: number[], roundUpTo?: number): SimulationDesign<Options> {
  const names = slopes.map((_, j) => `x${j + 1}`);
  const observed = (t: number): number => (roundUpTo ? roundUpTo * Math.ceil(t / roundUpTo) : t);
  const isNull = slopes.every((slope) => slope === 0);
  return {
    description: `${description} Covariates are standard normal, the baseline hazard is 1, and censoring is exponential with rate 0.5.`,
    n: 200,
    options: { formula: `Surv(time, status) ~ ${names.join(" + ")}` },
    generate(n, random) {
      const columns = slopes.map(() => sample(n, () => random.normal()));
      const predictor = sample(n, (i) => slopes.reduce((total, slope, j) => total + slope * columns[j][i], 0));
      const event = predictor.map((eta) => observed(random.exponential() * Math.exp(-eta)));
      const time = event.map((t) => Math.min(t, observed(2 * random.exponential())));
      const riskAtMeans = Math.exp(mean(predictor));
      return {
        data: {
          time,
          status: time.map((t, i) => Number(t === event[i])),
          ...Object.fromEntries(names.map((name, j) => [name, columns[j]])),
        },
        truth: {
          coefficients: Object.fromEntries(names.map((name, j) => [name, slopes[j]])),
          nulls: { "likelihood ratio": isNull, Wald: isNull, score: isNull },
          measure: (fit) => ({
            ...measureBand(fit, (t) => Math.exp(-riskAtMeans * t)),
            ...Object.fromEntries(
              fit.tests
                .filter(({ name }) => name === "proportional hazards")
                .map(({ pValue }) => ["proportionalHazardsRejected", Number(pValue < 0.05)]),
            ),
          }),
          curves: roundUpTo ? [] : [{ name: "survival", range: [0.1, 2], at: (t) => Math.exp(-riskAtMeans * t) }],
        },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    "two-covariates": design("The log hazard ratios are 0.5 and -0.5.", [0.5, -0.5]),
    null: design("Neither of two covariates has an effect.", [0, 0]),
    tied: design("The log hazard ratios are 0.5 and -0.5, and times are rounded up to 0.1.", [0.5, -0.5], 0.1),
    "ten-covariates": design("Ten log hazard ratios run evenly from -0.5 to 0.5.", [...linspace(-0.5, 0.5, 10)]),
  },
  studies: [
    { design: "two-covariates", n: 200, replicates: 1000, options: { band: "equal-precision", diagnostics: true } },
    { design: "null", n: 200, replicates: 2000, options: { band: "hall-wellner" } },
    { design: "tied", n: 200, replicates: 2000 },
  ],
};
