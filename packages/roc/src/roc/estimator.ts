import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import { bootstrapCurves } from "./bootstrap";
import { checkRoc } from "./checks";
import { compareCurves } from "./compare";
import { rocFindings } from "./findings";
import { options } from "./options";
import type { RocOutputs } from "./outputs";
import { readRoc } from "./read";
import { simulator } from "./simulator";
import { analyseGroup, type Analysis } from "./solve";

/**
 * Empirical ROC curves with their areas, thresholds and comparisons. The direction of a marker is never taken from the data.
 *
 * @throws InputError unless the status has exactly two levels, with two rows of each.
 * @example roc(rows, { formula: "outcome ~ s100b + wfns", case: "Poor" }).tests[0].pValue
 */
export const roc = defineEstimator({
  id: "roc",
  title: "ROC analysis",
  summary:
    "Measures how well each marker tells cases from controls: the ROC curve with its band, the whole and partial area " +
    "under it, and the best threshold with its sensitivity, specificity and predictive values. " +
    "It compares markers measured on the same subjects, and groups of different subjects.",
  citation:
    "DeLong, E. R., DeLong, D. M. and Clarke-Pearson, D. L. (1988). Comparing the areas under two or more correlated receiver operating characteristic curves: a nonparametric approach. Biometrics 44, 837-845.",
  options,
  tasks: [bootstrapCurves],
  outputs: declareOutputs<RocOutputs>(),
  example: {
    description: "A blood marker and a clinical grade for poor outcome after subarachnoid haemorrhage",
    data: bundledData("asah.csv", "Turck et al. (2010)", () => import("../data/asah.csv?raw")),
    options: { formula: "outcome ~ s100b + wfns", case: "Poor" },
  },
  simulator,

  *fit(table, options, context) {
    const data = readRoc(table, options, context);
    const groups: Analysis[][] = [];
    for (const sample of data.samples) groups.push(yield* analyseGroup(sample, data.queries, options));
    const comparisons = compareCurves(groups, data.samples, options.interval === "bootstrap", options.level);
    checkRoc(groups.flat(), comparisons.rows, data.queries, options.smooth, context);
    return rocFindings(data, groups, comparisons, options);
  },
});
