import { declareOutputs, defineEstimator, replicates, type Replicates, type Work } from "@estimand/registry";
import { pbcseq } from "../data/datasets";
import type { StepEstimate } from "../engine/intervals/maximise";
import { transformationFindings } from "../engine/transformation/findings";
import { fitTransformation } from "../engine/transformation/fit";
import { predictIntervalCox, predictOptions } from "../engine/transformation/predict";
import type { BootstrapState } from "../engine/transformation/solve";
import { checkMarkerModels } from "./checks";
import { inducedFindings } from "./findings";
import { inducedOptions } from "./options";
import type { InducedOutputs } from "./outputs";
import { prepareHazard, readInduced } from "./read";
import { simulator } from "./simulator";
import { bootstrap, fitMarkerModels } from "./solve";

/**
 * Cox regression on the true value of a marker that is measured repeatedly and with error. The data have one row for
 * each measurement, and the marker's coefficient comes first.
 *
 * @example inducedHazardCox(visits, { formula: "Surv(years, died) ~ age", id: "id", marker: "log(bili)", markerTime: "year" })
 */
export const inducedHazardCox = defineEstimator({
  id: "induced-hazard-cox",
  title: "Cox regression on a marker measured with error",
  summary:
    "Estimates the hazard ratio for the true current value of a marker that is measured repeatedly and with error, which " +
    "plugging in the measurements would bias towards 1. A mixed model describes the marker. Event times may be " +
    "interval-censored, and the marker may be measured in a two-phase sample.",
  citation:
    "Cheng, G. (2024). Stratified Semiparametric Regression Analysis of Partly Interval Censored Failure Time Data with Missing and Mis-Measured Longitudinal Covariates. PhD dissertation, University of North Carolina at Charlotte, chapter 3.",
  options: inducedOptions,
  outputs: declareOutputs<InducedOutputs>(),
  example: {
    description: "Death in primary biliary cirrhosis, by current bilirubin",
    data: pbcseq,
    options: {
      formula: "Surv(futime / 365.25, status == 2) ~ age",
      id: "id",
      marker: "log(bili)",
      markerTime: "day / 365.25",
    },
  },
  simulator,
  tasks: [bootstrap],

  *fit(table, options, context) {
    const data = readInduced(table, options, context);
    const models = fitMarkerModels(data.markerData, data.markerWeights);
    checkMarkerModels(models, context);
    const { prepared, refitted } = prepareHazard(data, models, options, context);
    const resample = (state: BootstrapState): Work<Replicates<StepEstimate>> =>
      replicates(bootstrap, { ...state, marker: refitted }, options.bootstrap);
    const fit = yield* fitTransformation(prepared, 0, resample, context);
    return inducedFindings(transformationFindings(prepared, fit, options), data, models, options);
  },

  predictOptions,
  predict: (fit, table, asked) => predictIntervalCox(fit.model, fit.options.level, table, asked),
});
