import { dot, sum, toArray } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { variance } from "@estimand/probability";
import {
  defineEstimator,
  FitError,
  levelOption,
  waldCoefficient,
  type Coefficient,
  type FitContext,
  type Row,
} from "@estimand/registry";
import { sunspots } from "../data/datasets";
import { autocorrelations } from "../series/correlation";
import { expectLength } from "../series/read";
import { autocorrelationPlot, defaultTestLags, ljungBoxPath, portmanteauTests } from "../white-noise-test/portmanteau";
import { isOnBoundary, reportDoubts } from "./doubts";
import { forecast, readScale, type Forecast } from "./forecast";
import { innovations, standardErrors, switchCoefficient, termName, thresholdCoefficient } from "./inference";
import { hasRegimes, linearMean, transitionMean, upperWeights } from "./means";
import { describeMethods } from "./methods";
import { fromPartials } from "./moving-average";
import { horizonOption, pathsOption, whittleOptions, type WhittleOptions } from "./options";
import { seriesPlot, spectrumPlot, thresholdPlot, transitionPlot } from "./plots";
import {
  dynamicsOf,
  endOfFit,
  forecastRows,
  predictAhead,
  RECOGNISED_VALUES,
  scoreRolling,
  type WhittleModel,
} from "./predict";
import type { Sample } from "./search";
import { fitCandidates, type Candidate } from "./selection";
import { simulator } from "./simulator";
import { inputVariables, specify, type Specification } from "./specification";

/** A longer series has its residuals only in `model.residuals`. */
const MOST_TABULATED_ROWS = 100_000;

function infer(
  { custom, inputNames }: Specification,
  sample: Sample,
  best: Candidate,
  options: WhittleOptions,
  context: FitContext,
): { coefficients: Coefficient[]; residuals: Float64Array; ma: number[] } {
  const { structure, free, parameters, scan } = best;
  const ma = fromPartials(best.partials);
  const mean = custom?.mean ?? (free.length > 0 ? transitionMean(structure, free) : linearMean(structure));
  const found = innovations(sample.target, mean(sample), parameters, ma);
  const meanNames = custom?.names ?? structure.terms.map((term) => termName(term, inputNames));
  const names = [...meanNames, ...free, ...ma.map((_, r) => `ma${r + 1}`)];
  const switchAt = (j: number): Candidate["free"][number] => free[j - meanNames.length];
  const held = [...names.keys()].filter((j) =>
    j < parameters.length ? best.atLimit.includes(switchAt(j)) : isOnBoundary(best),
  );
  const { errors, dependent } = standardErrors(found, ma, best.criterion, held, options.variance === "hc");
  if (dependent.length > 0)
    context.warn(
      "not-identified",
      `The data cannot tell ${listSome(dependent.map((j) => names[j]))} from the other terms, so the estimates are one solution of many. Remove a term.`,
    );
  const coefficients = [...parameters, ...ma].map((value, j) =>
    switchAt(j)
      ? switchCoefficient(switchAt(j), value, errors[j], options.level)
      : waldCoefficient(names[j], value, errors[j], options.level),
  );
  if (scan) coefficients.push(thresholdCoefficient(structure.threshold, scan, sample.n, options.level));
  return { coefficients, residuals: found.residuals, ma };
}

function forecastFromEnd(model: WhittleModel, options: WhittleOptions, context: FitContext): Forecast[] {
  if (inputVariables(model.reading).length > 0) {
    if (options.horizon > 0) context.note("A forecast needs future inputs: give their rows to predict.");
    return [];
  }
  const settings = {
    ...options,
    residuals: model.residuals,
    parameterCount: model.parameterCount,
    scale: readScale(options.backTransform),
  };
  const forecasts = forecast(dynamicsOf(model, options), endOfFit(model), { inputs: [] }, settings, context.random);
  const broken = forecasts.findIndex(({ plugIn, mean }) => !Number.isFinite(options.bootstrap > 0 ? mean : plugIn));
  if (broken >= 0)
    context.warn(
      "undefined-forecast",
      `Forecast paths are undefined at step ${broken + 1}: the model explodes, or they leave the domain of the mean or of backTransform.`,
    );
  return forecasts;
}

function candidateRow({ lags, partials, structure, criterion, bic }: Candidate, isChosen: boolean): Row {
  const switches = hasRegimes(structure) && { delay: structure.delay, threshold: structure.threshold };
  return { ar: lags.length, ma: partials.length, ...switches, sigma2: criterion, bicWhittle: bic, chosen: isChosen };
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
    const specification = specify(table, options, context);
    const { frame, clock, reading, y, custom } = specification;
    const { candidates, sample, depth } = fitCandidates(specification, options, context);
    const ranked = candidates.toSorted((a, b) => a.bic - b.bic);
    const [best, { n }] = [ranked[0], sample];
    if (!(best.criterion > 1e-18 * variance(y)))
      throw new FitError(
        "exact-fit",
        `The model reproduces ${reading.response} exactly: the series is deterministic, or an input duplicates it.`,
      );
    const { coefficients, residuals, ma } = infer(specification, sample, best, options, context);
    reportDoubts(best, candidates, ma, n, options, context);

    const testLags = options.testLags ?? defaultTestLags(n);
    expectLength(n, testLags + 2, `a test of ${testLags} lags`);
    const correlations = autocorrelations(residuals, testLags);
    const { structure } = best;
    const model: WhittleModel = {
      reading,
      structure,
      ...(custom && { custom: { names: custom.names, lags: custom.lags } }),
      parameters: best.parameters.slice(0, best.parameters.length - best.free.length),
      ma,
      parameterCount: best.parameterCount,
      depth,
      lastValues: toArray(y.subarray(-Math.max(depth, RECOGNISED_VALUES))),
      residuals: toArray(residuals),
      lastTime: clock.times[y.length - 1],
      timeStep: clock.step,
    };
    const forecasts = forecastFromEnd(model, options, context);
    const weights = hasRegimes(structure) ? upperWeights(structure, sample) : undefined;
    const fittedRow = (residual: number, t: number): Row => ({
      row: frame.rows[depth + t] + 1,
      fitted: y[depth + t] - residual,
      residual,
      ...(weights && { highWeight: weights[t] }),
    });
    const timeAt =
      options.time === undefined ? undefined : (step: number): number => model.lastTime + step * clock.step;
    const label = options.backTransform === undefined ? reading.response : "Back-transformed series";
    return {
      n: options.method === "classical" ? y.length : n,
      dropped: frame.dropped,
      coefficients,
      statistics: {
        sigma2: best.criterion,
        meanSquaredResidual: dot(residuals, residuals) / n,
        bicWhittle: best.bic,
        ar: best.lags.length,
        ma: ma.length,
        ...(weights && { delay: structure.delay, threshold: structure.threshold, highShare: sum(weights) / n }),
        ...(options.model === "lstar" && { smoothness: structure.smoothness }),
      },
      tests: portmanteauTests(ljungBoxPath(correlations, n), options.fitdf),
      tables: {
        ...(ranked.length > 1 && { selection: ranked.map((candidate) => candidateRow(candidate, candidate === best)) }),
        ...(forecasts.length > 0 && { forecast: forecastRows(forecasts, options.level, timeAt) }),
        ...(n <= MOST_TABULATED_ROWS && { residuals: model.residuals.map(fittedRow) }),
      },
      plots: [
        seriesPlot(label, scale(y), clock, weights, forecasts, options.level),
        autocorrelationPlot("Autocorrelations of the residuals", correlations, n, options.level),
        spectrumPlot(correlations),
        ...(best.scan ? [thresholdPlot(best.scan, n, options.level)] : []),
        ...(weights && options.model === "lstar"
          ? [transitionPlot(structure, sample.lag(structure.delay), weights)]
          : []),
      ],
      convergence: { converged: best.converged, iterations: best.iterations },
      display: {
        tables: { selection: "Candidate orders, best first", forecast: "Forecast" },
        preciseColumns: ["time"],
        labels: {
          sigma2: "Error variance",
          bicWhittle: "Whittle BIC",
          ar: "AR terms",
          ma: "MA terms",
          highShare: "Share in the high regime",
          plugIn: "Plug-in",
        },
        methods: describeMethods(reading.response, best, candidates.length, forecasts.length > 0, options),
      },
      model,
    };
  },

  predictOptions: {
    horizon: horizonOption
      .min(1)
      .optional()
      .describe("Steps to forecast; the fit's, or one for each row of future inputs"),
    bootstrap: pathsOption,
    level: levelOption.unwrap().optional().describe("Level of the intervals; the fit's by default"),
  },
  predict: predictAhead,
  score: scoreRolling,
});
