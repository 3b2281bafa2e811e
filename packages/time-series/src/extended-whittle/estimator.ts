import { declareOutputs, defineEstimator, levelOption, type FitContext } from "@estimand/registry";
import { sunspots } from "../data/datasets";
import { checkForecasts, checkWhittle, expectProperFit } from "./checks";
import { whittleFindings } from "./findings";
import { forecast, readScale, type Forecast } from "./forecast";
import { infer } from "./inference";
import { endOfFit, modelOf, type WhittleModel } from "./model";
import { horizonOption, pathsOption, whittleOptions, type WhittleOptions } from "./options";
import type { WhittleOutputs } from "./outputs";
import { predictAhead, scoreRolling } from "./predict";
import { inputVariables, readWhittle } from "./read";
import { simulator } from "./simulator";
import { fitCandidates } from "./solve";

function forecastFromEnd(model: WhittleModel, options: WhittleOptions, context: FitContext): Forecast[] {
  if (inputVariables(model.reading).length === 0)
    return forecast({ model, options }, endOfFit(model), options, context.random);
  if (options.horizon > 0) context.note("A forecast needs future inputs: give their rows to predict.");
  return [];
}

/**
 * A linear or nonlinear autoregression with moving-average errors, by Wang's (2013) extended Whittle method.
 *
 * @example extendedWhittle(rows, { formula: "~ y", model: "tar", ar: 2, ma: 1 }).tables.forecast
 */
export const extendedWhittle = defineEstimator({
  id: "extended-whittle",
  title: "Autoregression with moving-average errors",
  summary:
    "Fits and forecasts a linear, threshold, smooth-transition or any other autoregression whose errors are a moving average, with optional inputs. " +
    "Least squares is inconsistent there, because the lags are correlated with the errors; Whittle's criterion on the residuals is not. Orders, delay, threshold and smoothness are estimated unless given.",
  citation:
    "Wang (2013), Some approaches to nonlinear modeling and prediction, PhD thesis, National University of Singapore, chapter 2",
  options: whittleOptions,
  outputs: declareOutputs<WhittleOutputs>(),
  example: {
    description: "Wang's threshold model of the yearly sunspot numbers, with forecasts from 1979",
    data: sunspots,
    options: {
      formula: "~ I(2 * (sqrt(1 + sunspots) - 1))",
      subset: "year <= 1979",
      time: "year",
      model: "tar",
      lags: [1, 2, 3, 8],
      delay: 8,
      threshold: 11.93,
      ma: 1,
      backTransform: "(y / 2 + 1)^2 - 1",
    },
  },
  simulator,

  fit(table, options, context) {
    const scale = readScale(options.backTransform);
    const data = readWhittle(table, options, context);
    const candidates = fitCandidates(data.space, (done, total) => context.progress("orders", done, total));
    expectProperFit(data, candidates);
    const fitted = infer(data, candidates, options.variance === "robust", options.level);
    checkWhittle(fitted, options, context);
    const model = modelOf(fitted);
    const forecasts = forecastFromEnd(model, options, context);
    checkForecasts(forecasts, options.paths, context);
    return whittleFindings({ ...fitted, model, forecasts, shown: scale(data.y) }, options);
  },

  predictOptions: {
    horizon: horizonOption
      .min(1)
      .optional()
      .describe("Steps to forecast; the fit's, or one for each row of future inputs"),
    paths: pathsOption,
    level: levelOption.unwrap().optional().describe("Level of the intervals; the fit's by default"),
  },
  predict: predictAhead,
  score: scoreRolling,
});
