import { bundledData, declareOutputs, defineEstimator, replicates } from "@estimand/registry";
import { prevalenceOption } from "../engine/auc/options";
import { bootstrapCombination } from "./bootstrap";
import { checkCombination, checkComparators } from "./checks";
import { combineFindings } from "./findings";
import { options } from "./options";
import type { CombineOutputs } from "./outputs";
import { predictRisks, scoreHeldOut } from "./predict";
import { readCombine } from "./read";
import { simulator } from "./simulator";
import { combineMarkers, compareMethods, EFFORTS } from "./solve";

/**
 * The linear score of several markers that best tells cases from controls, with its ROC curve and risks.
 * The coefficients have unit length, and cases score higher.
 *
 * @throws InputError unless the status has two levels, with two rows of each, and some marker varies.
 * @example rocCombine.predict(rocCombine(rows, { formula: "status ~ log(ca199) + log(ca125)" }), patients, { prevalence: 0.05 })
 */
export const rocCombine = defineEstimator({
  id: "roc-combine",
  title: "Combination of markers",
  summary:
    "Finds the linear score of several markers that best tells cases from controls, with a smooth concave ROC curve, " +
    "an out-of-bag AUC, and risks for new subjects. It assumes only that risk rises with the score, " +
    "so unlike logistic regression it stays valid when some subjects are mislabelled.",
  citation:
    "Zheng, F., Li, P. and Yu, T. Maximum smoothed likelihood method for the combination of multiple diagnostic tests, with application to the ROC estimation. Preprint.",
  options,
  tasks: [bootstrapCombination],
  outputs: declareOutputs<CombineOutputs>(),
  example: {
    description: "Two serum markers for pancreatic cancer against pancreatitis",
    data: bundledData(
      "pancreatic-biomarkers.csv",
      "Wieand et al. (1989)",
      () => import("../data/pancreatic-biomarkers.csv?raw"),
    ),
    options: { formula: "status ~ log(ca199) + log(ca125)", compare: true },
  },
  simulator,

  *fit(table, options, context) {
    const data = readCombine(table, options, context);
    const { groups, settings } = data;
    const fit = combineMarkers(groups, settings, EFFORTS.full, context.random);
    const compared = options.compare ? compareMethods(groups, settings, fit, context.random) : [];
    checkComparators(compared, options.method, context);
    const { values: refits } = yield* replicates(bootstrapCombination, { groups, settings }, options.bootstrap);
    const test = checkCombination(data, fit, context);
    return combineFindings({ ...data, fit, compared, refits, test }, options);
  },

  predictOptions: {
    prevalence: prevalenceOption.describe("The share of cases among those to predict for; the sample's by default"),
  },
  predict: (fit, table, { prevalence }) => predictRisks(fit.model, table, prevalence),
  score: (fit, table) => scoreHeldOut(fit.model, table, fit.options.level),
});
