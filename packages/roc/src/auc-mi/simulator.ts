import { logistic, sample } from "@estimand/probability";
import type { OptionsIn, SimulationDesign, Simulator } from "@estimand/registry";
import { drawVerificationStudy, paperMeasures, SHIFTS, type Hiding } from "../engine/designs/verification";
import type { options } from "./options";

type Options = OptionsIn<typeof options>;

/** By the percentage hidden. The paper's own settings for 70% hide only 56%. */
const HIDINGS: Record<string, Hiding> = {
  50: { chance: 0.9, markerShare: 0.85, covariateShare: 0.9 },
  70: { chance: 0.9, markerShare: 0.95, covariateShare: 0.95 },
  90: { chance: 0.95, markerShare: 0.99, covariateShare: 0.99 },
};

function verificationBias(percent: string, missing: string, covariateGaps: number = 0): SimulationDesign<Options> {
  const auc = Number(percent) / 100;
  return {
    description:
      `The design of Cho, Matthews and Harel (2018): the AUC is ${auc}, the prevalence 0.5 or 0.7, and about ${missing}% of ` +
      `statuses are hidden, among subjects with a low marker and low covariates.` +
      (covariateGaps > 0 ? ` Each value of z1 and z2 is lost with probability ${covariateGaps}.` : ""),
    n: 200,
    options: { formula: "status ~ marker", auxiliary: "~ z1 + z2 + z3 + z4 + z5" },
    generate(n, random) {
      const data = drawVerificationStudy(n, percent, random, HIDINGS[missing]);
      for (const name of covariateGaps > 0 ? ["z1", "z2"] : [])
        data[name] = data[name].map((z) => (random.bernoulli(covariateGaps) ? NaN : z));
      return {
        data,
        truth: {
          coefficients: { marker: auc, "marker (complete cases)": auc },
          measure: ({ coefficients: [pooled, complete] }) => ({
            ...paperMeasures(pooled, auc),
            ...paperMeasures(complete, auc, "complete cases: "),
          }),
        },
      };
    },
  };
}

const noSignal: SimulationDesign<Options> = {
  description:
    "The marker is unrelated to the status, and verification grows likelier with the marker and with a risk factor.",
  n: 200,
  options: { formula: "status ~ marker", auxiliary: "~ risk" },
  generate(n, random) {
    const [marker, risk] = [0, 1].map(() => sample(n, () => random.normal()));
    const status = sample(n, (i) =>
      random.bernoulli(logistic(1.5 * (marker[i] + risk[i]))) ? random.bernoulli(logistic(1.5 * risk[i])) : NaN,
    );
    return { data: { status, marker, risk }, truth: { coefficients: { marker: 0.5, "marker (complete cases)": 0.5 } } };
  },
};

const MAIN = "auc-90-missing-50";
const IMPUTERS = ["logreg", "pmm", "norm"] as const;

export const simulator: Simulator<Options> = {
  designs: {
    [MAIN]: verificationBias("90", "50"),
    null: noSignal,
    "covariate-gaps": verificationBias("90", "50", 0.2),
    ...Object.fromEntries(
      Object.keys(SHIFTS).flatMap((percent) =>
        Object.keys(HIDINGS).map((missing) => [
          `auc-${percent}-missing-${missing}`,
          verificationBias(percent, missing),
        ]),
      ),
    ),
  },
  studies: [
    ...IMPUTERS.flatMap((imputer) =>
      [50, 100, 200].map((n) => ({ design: MAIN, n, replicates: 1000, options: { imputer, imputations: 10 } })),
    ),
    ...[MAIN, "null", "auc-90-missing-70", "auc-99-missing-50"].map((design) => ({ design, n: 200, replicates: 1000 })),
    { design: "auc-99-missing-50", n: 200, replicates: 500, options: { interval: "logit" } },
    ...IMPUTERS.map((imputer) => ({
      design: "covariate-gaps",
      n: 200,
      replicates: 300,
      options: { imputer, imputations: 10 },
    })),
  ],
};
