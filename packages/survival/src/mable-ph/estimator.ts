import { declareOutputs, defineEstimator } from "@estimand/registry";
import { breastCosmesis } from "../data/datasets";
import { checkMablePh } from "./checks";
import { fitAtChosenDegree } from "./degree";
import { mablePhFindings } from "./findings";
import { mablePhOptions } from "./options";
import type { MablePhOutputs } from "./outputs";
import { predictMablePh, predictOptions } from "./predict";
import { readMablePh } from "./read";
import { simulator } from "./simulator";
import { withCovariances } from "./solve";

/**
 * Proportional hazards with a Bernstein baseline, for exact, right- and interval-censored times (Guan 2021).
 * Unlike the paper's, the standard errors allow for the estimated baseline.
 *
 * @throws InputError for a reversed interval, a time outside the support, or no events.
 * @example mablePh(rows, { formula: "Surv(left, right, type = 'interval2') ~ treatment" }).coefficients[0].estimate
 */
export const mablePh = defineEstimator({
  id: "mable-ph",
  title: "Proportional hazards with a smooth Bernstein baseline",
  summary:
    "Estimates hazard ratios and smooth survival, density and hazard curves when event times are known exactly or only to lie in an interval. " +
    "The baseline is a mixture of beta densities whose degree is chosen from the data.",
  citation:
    "Guan, Z. (2021). Maximum approximate Bernstein likelihood estimation in proportional hazard model for interval-censored data. Statistics in Medicine 40, 758-778.",
  options: mablePhOptions,
  outputs: declareOutputs<MablePhOutputs>(),
  example: {
    description: "Months to breast retraction after radiotherapy, with or without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,

  fit(table, options, context) {
    const data = readMablePh(table, options, context);
    const { fit, path } = fitAtChosenDegree(data, options, context);
    const fitted = withCovariances(fit, options.variance, data.fixed !== undefined);
    const semiparametric = checkMablePh(data, fitted, options, context);
    return mablePhFindings(data, fitted, { path, semiparametric }, options);
  },

  predictOptions,
  predict: (fit, table, asked) => predictMablePh(fit.model, fit.options.level, table, asked),
});
