import { logistic, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { measureBand } from "../engine/simulation/band-coverage";
import { columnsOfRows } from "../engine/simulation/visits";
import type { assistedOptions } from "./options";

type Options = OptionsIn<typeof assistedOptions>;

interface Scenario {
  description: string;
  term: string;
  slope: number;
  eventRate(z: number): number;
  censoringTime(z: number, random: Random): number;
  options: Partial<Options>;
}

const PROFILE = 1.2;

const correct: Scenario = {
  description: "Events and censoring both come at rate exp(z), so the logit model in z is right.",
  term: "z",
  slope: 1,
  eventRate: Math.exp,
  censoringTime: (z, random) => random.exponential() * Math.exp(-z),
  options: { censoringModel: "~ z" },
};
const uneven: Scenario = {
  ...correct,
  description:
    "Events come at rate exp(z) and censoring at rate exp(2 (z − 1)), and the default censoring model holds the right one.",
  censoringTime: (z, random) => random.exponential() * Math.exp(-2 * (z - 1)),
  options: {},
};
const wrong: Scenario = {
  description: "Events come at rate z and censoring is uniform up to z, so the cauchit model in time and z is wrong.",
  term: "log(z)",
  slope: 1,
  eventRate: (z) => z,
  censoringTime: (z, random) => random.between(0, z),
  options: { censoringModel: "~ time + z", link: "cauchit" },
};
const noEffect: Scenario = {
  ...uneven,
  description: "Events come at rate e whatever z is, and censoring at rate exp(2 (z − 1)).",
  slope: 0,
  eventRate: () => Math.E,
};

/** The designs of Mondal (2014, sections 2.3 and 3.3). */
function design(
  { description, term, slope, eventRate, censoringTime, options }: Scenario,
  hidesStatus: boolean = false,
): SimulationDesign<Options> {
  const survival = (t: number): number => Math.exp(-eventRate(PROFILE) * t);
  return {
    description: `z is uniform on (1, 2). ${description}${hidesStatus ? " The status is seen with probability logistic((time + z) / 4)." : ""}`,
    n: 100,
    options: { formula: `Surv(time, status) ~ ${term}`, at: { z: PROFILE }, ...options },
    generate(n, random) {
      const rows = Array.from({ length: n }, () => {
        const z = random.between(1, 2);
        const event = random.exponential() / eventRate(z);
        const time = Math.min(event, censoringTime(z, random));
        const isSeen = !hidesStatus || random.bernoulli(logistic((time + z) / 4));
        return { time, status: isSeen ? Number(time === event) : NaN, z };
      });
      return {
        data: columnsOfRows(rows),
        truth: {
          coefficients: { [term]: slope },
          nulls: { Wald: slope === 0, "censoring model fit": options.link === undefined },
          curves: [{ name: "survival", range: [0.1 / eventRate(PROFILE), 0.8 / eventRate(PROFILE)], at: survival }],
          measure: (fit) => ({
            ...measureBand(fit, survival),
            squaredError: (fit.coefficients[0].estimate - slope) ** 2,
            coxSquaredError: (Number(fit.tables.cox[0].estimate) - slope) ** 2,
          }),
        },
      };
    },
  };
}

export const simulator: Simulator<Options> = {
  designs: {
    correct: design(correct),
    "correct-missing": design(correct, true),
    "uneven-missing": design(uneven, true),
    misspecified: design(wrong),
    null: design(noEffect, true),
  },
  studies: [
    { design: "correct", n: 100, replicates: 2000, options: { band: "equal-precision", draws: 500 } },
    { design: "correct-missing", n: 100, replicates: 1000, options: { band: "hall-wellner", draws: 500 } },
    { design: "uneven-missing", n: 400, replicates: 1000, options: { band: "equal-precision", draws: 500 } },
    { design: "uneven-missing", n: 100, replicates: 1000, options: { variance: "robust", draws: 200 } },
    { design: "misspecified", n: 200, replicates: 500, options: { band: "equal-precision", draws: 500 } },
    { design: "null", n: 200, replicates: 1000, options: { draws: 200 } },
  ],
};
