import { declareOutputs, defineEstimator } from "@estimand/registry";
import { hitters } from "../data/datasets";
import { checkChoice, checkStability } from "./checks";
import { piecewiseFindings } from "./findings";
import { piecewiseOptions } from "./options";
import type { PiecewiseOutputs } from "./outputs";
import { predictPiecewise, scorePiecewise } from "./predict";
import { readPiecewise } from "./read";
import { bootstrapRegions, crossValidate } from "./resampling";
import { simulator } from "./simulator";
import { choosePartition, resamplePartition } from "./solve";

/**
 * Regions found from the directions of local gradients, with one index and one smooth link in each.
 *
 * @throws InputError for too few rows. FitError where the regions asked for would be too small.
 * @example piecewiseSingleIndex(rows, { formula: "y ~ .", regions: 2 }).tables.regions
 */
export const piecewiseSingleIndex = defineEstimator({
  id: "piecewise-single-index",
  title: "Piecewise single-index regression",
  summary:
    "Finds subgroups that follow different rules. Rows are clustered by the direction of the regression's local gradient, and each region gets one readable index and one smooth curve. " +
    "With one region it is the single-index model.",
  citation:
    "Wang, T. (2013). Some approaches to nonlinear modeling and prediction. PhD thesis, National University of Singapore, chapter 1.",
  options: piecewiseOptions,
  outputs: declareOutputs<PiecewiseOutputs>(),
  tasks: [crossValidate, bootstrapRegions],
  example: {
    description: "Baseball salaries follow different rules for junior and senior players; five outliers are left out",
    data: hitters,
    options: {
      formula: "log(sal87) ~ years + career_hits + hits86 + walks86 + homer86",
      subset: "!(player %in% c('Mike Schmidt', 'Terry Kennedy', 'Steve Sax', 'Jeffrey Leonard', 'Steve Balboni'))",
      regions: 2,
    },
  },
  simulator,

  *fit(table, options, context) {
    const data = readPiecewise(table, options, context);
    const choice = yield* choosePartition(data, options.folds, options.criterion, context);
    checkChoice(choice, data.settings, context);
    const resamples = yield* resamplePartition(data, choice.partition, options.bootstrap);
    checkStability(resamples, choice.partition, context);
    return piecewiseFindings({ ...data, ...choice, ...resamples }, options);
  },

  predict: (fit, table) => predictPiecewise(fit.model, table, fit.options.level),
  score: (fit, table) => scorePiecewise(fit.model, table, fit.options.level),
});
