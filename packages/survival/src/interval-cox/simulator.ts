import { logistic, mean, type Random } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { INTERVAL_RESPONSE } from "../engine/intervals/read";
import { transform } from "../engine/intervals/transformation";
import { columnsOfRows, drawEventTime, observeAtVisits } from "../engine/simulation/visits";
import type { intervalCoxOptions } from "./options";

type Options = OptionsIn<typeof intervalCoxOptions>;

interface Scenario {
  covariates: string;
  slopes: [number, number];
  draw(random: Random): { x: number; z: number };
  /** The chance that a censored subject is in phase two; everyone is where this is left out. */
  controls?: { selection: string; probability(z: number, stratum: number): number };
}

const correlated: Scenario = {
  covariates: "x = V1 + 2 V3 and z = 2 V2 − V1 for uniform V",
  slopes: [0.5, -0.5],
  draw(random) {
    const shared = random.uniform();
    return { x: shared + 2 * random.uniform(), z: 2 * random.uniform() - shared };
  },
};
const first: Scenario = { ...correlated, controls: { selection: "~ 1", probability: () => 0.3 } };
const second: Scenario = {
  covariates: "x = V1 + 2 V2 for uniform V and a binary z",
  slopes: [-0.5, 0.5],
  draw: (random) => ({ x: random.uniform() + 2 * random.uniform(), z: random.bernoulli(0.5) }),
  controls: {
    selection: "~ z + strata(stratum)",
    probability: (z, stratum) => logistic(stratum === 1 ? 0.1 - z : 0.3 - 1.2 * z),
  },
};

/** Scenarios 1 and 2 of Cheng (2024, section 2.6). */
function fixedDesign(
  { covariates, slopes, draw, controls }: Scenario,
  r: number,
  exactShare: number,
): SimulationDesign<Options> {
  const isNull = slopes.every((slope) => slope === 0);
  return {
    description:
      `Two strata, transformation ${r}, and coefficients ${slopes.join(" and ")} for ${covariates}. There are one or two visits, and a share ${exactShare} of events is seen exactly. ` +
      (controls ? "x is measured in 90% of cases and a minority of the others." : "x is measured in everyone."),
    n: 800,
    options: {
      formula: `${INTERVAL_RESPONSE} ~ x + z + strata(stratum)`,
      transformation: r,
      ...(controls && { selection: controls.selection, poolCases: true }),
    },
    generate(n, random) {
      const predictors: number[] = [];
      const rows = Array.from({ length: n }, () => {
        const { x, z } = draw(random);
        const stratum = 1 + random.bernoulli(0.5);
        const predictor = slopes[0] * x + slopes[1] * z;
        const time = drawEventTime((t) => Math.exp(predictor) * (stratum === 1 ? 1 / (2 + t) : 0.2), r, random);
        const ends = observeAtVisits(time, exactShare, random);
        const isSampled = !controls || random.bernoulli(ends.right < Infinity ? 0.9 : controls.probability(z, stratum));
        if (isSampled) predictors.push(predictor);
        return { ...ends, x: isSampled ? x : NaN, z, stratum };
      });
      const risk = Math.exp(mean(predictors));
      const survival = (t: number): number => Math.exp(-transform(0.2 * t * risk, r));
      return {
        data: columnsOfRows(rows),
        truth: {
          coefficients: { x: slopes[0], z: slopes[1] },
          nulls: { Wald: isNull, ...(!controls && { "likelihood ratio": isNull }) },
          curves: [{ name: "survival", group: "stratum=2", range: [0.5, 3.5], at: survival }],
        },
      };
    },
  };
}

const varying: SimulationDesign<Options> = {
  description:
    "Two strata, and log hazard ratios -0.5 for a covariate a + b t that falls with time and 0.5 for a uniform z. There are one or two visits, " +
    "and a fifth of events are seen exactly. a and b are measured in 90% of cases, and in the others with probability logistic(0.3 − 2 z).",
  n: 800,
  options: {
    formula: `${INTERVAL_RESPONSE} ~ I(a + b * t) + z + strata(stratum)`,
    timeVariable: "t",
    selection: "~ z",
    poolCases: true,
  },
  generate(n, random) {
    const rows = Array.from({ length: n }, () => {
      const a = random.between(3, 5);
      const b = random.between(-1, -0.5);
      const z = random.uniform();
      const stratum = 1 + random.bernoulli(0.5);
      const time = drawEventTime((t) => (stratum === 1 ? 1.5 : 1) * Math.exp(0.5 * z - 0.5 * (a + b * t)), 0, random);
      const ends = observeAtVisits(time, 0.2, random);
      const isSampled = random.bernoulli(ends.right < Infinity ? 0.9 : logistic(0.3 - 2 * z));
      return { ...ends, a: isSampled ? a : NaN, b: isSampled ? b : NaN, z, stratum };
    });
    return { data: columnsOfRows(rows), truth: { coefficients: { "I(a + b * t)": -0.5, z: 0.5 } } };
  },
};

export const simulator: Simulator<Options> = {
  designs: {
    "full-cohort": fixedDesign(correlated, 0, 0),
    null: fixedDesign({ ...correlated, slopes: [0, 0] }, 0, 0),
    "scenario-1": fixedDesign(first, 0, 0),
    "scenario-1-exact": fixedDesign(first, 0, 1),
    "scenario-1-odds": fixedDesign(first, 1, 0.5),
    "scenario-2": fixedDesign(second, 0.5, 0.2),
    "scenario-3": varying,
  },
  studies: [
    ...["full-cohort", "null"].map((design) => ({ design, n: 200, replicates: 1000 })),
    ...["full-cohort", "scenario-1", "scenario-1-exact", "scenario-1-odds", "scenario-2"].map((design) => ({
      design,
      n: 800,
      replicates: 500,
    })),
    { design: "scenario-1", n: 800, replicates: 200, options: { bootstrap: 100 } },
    { design: "scenario-3", n: 400, replicates: 200 },
  ],
};
