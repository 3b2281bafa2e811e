import { bundledData, declareOutputs, defineEstimator, FitError, replicates } from "@estimand/registry";
import { checkNormalModel, checkVerified } from "./checks";
import { aucMiFindings } from "./findings";
import { options } from "./options";
import type { AucMiOutputs } from "./outputs";
import { readAucMi } from "./read";
import { simulator } from "./simulator";
import { imputeAuc, planImputation } from "./solve";

/**
 * The AUC of a marker when the status of some subjects is missing at random, by multiple imputation.
 * The first coefficient is the pooled AUC, and the second that of the complete cases.
 *
 * @throws InputError unless at least two cases and two controls were verified.
 * @example aucMi(rows, { formula: "outcome ~ s100b", case: "Poor", auxiliary: "~ wfns + age" }).coefficients[0]
 */
export const aucMi = defineEstimator({
  id: "auc-mi",
  title: "AUC with unverified status",
  summary:
    "Estimates a marker's AUC when only some subjects had their status verified, which biases the usual estimate. " +
    "It imputes the missing statuses many times from the marker and other variables, pools the AUCs by Rubin's rules, " +
    "and shows the complete-case answer beside the result.",
  citation:
    "Cho, H., Matthews, G. J. and Harel, O. (2018). Confidence intervals for the area under the receiver operating characteristic curve in the presence of ignorable missing data. Preprint.",
  options,
  tasks: [imputeAuc],
  outputs: declareOutputs<AucMiOutputs>(),
  example: {
    description: "A blood marker for poor outcome after subarachnoid haemorrhage, with a third of the outcomes hidden",
    data: bundledData(
      "asah-unverified.csv",
      "Turck et al. (2010), with simulated gaps",
      () => import("../data/asah-unverified.csv?raw"),
    ),
    options: { formula: "outcome ~ s100b", case: "Poor", auxiliary: "~ ndka + wfns + age" },
  },
  simulator,

  *fit(table, options, context) {
    const data = readAucMi(table, options, context);
    if (data.unverified === 0) return aucMiFindings(data, undefined, options, context);
    checkVerified(data, context);
    const plan = planImputation(data.incomplete, data.gappy.length > 0, options.imputer, options.iterations);
    checkNormalModel(plan, context);
    const state = { plan, ranking: data.ranking, variance: options.variance };
    const { values: imputed } = yield* replicates(imputeAuc, state, options.imputations);
    if (imputed.length < 2)
      throw new FitError("failed-replicates", "Only one imputation succeeded, and pooling needs two.");
    return aucMiFindings(data, { plan, imputed }, options, context);
  },
});
