import { dot, sum } from "@estimand/core-linalg";
import { rowsUsed, sentences } from "@estimand/modelling";
import type { FindingsOf } from "@estimand/registry";
import { autocorrelationPlot, defaultTestLags, portmanteau } from "../engine/series/portmanteau";
import { expectLength } from "../engine/series/read";
import { forecastRows, type Forecast } from "./forecast";
import { termName, type FittedWhittle } from "./inference";
import { hasRegimes, upperWeights } from "./means";
import type { WhittleModel } from "./model";
import type { WhittleOptions } from "./options";
import type { CandidateRow, ResidualRow, WhittleOutputs } from "./outputs";
import { seriesPlot, spectrumPlot, thresholdPlot, transitionPlot } from "./plots";
import type { Candidate } from "./solve";

const MODEL_NAMES = { ar: "A linear", tar: "A two-regime threshold", lstar: "A logistic smooth-transition" };
const SWITCH_PARTS = { ar: [], tar: ["delay", "threshold"], lstar: ["delay", "threshold", "smoothness"] } as const;
const REGIME_LABELS = {
  all: "",
  low: ", low regime",
  high: ", high regime",
  transition: ", change to the high regime",
};
/** A longer series has its residuals only in `model.residuals`. */
const MOST_TABULATED_ROWS = 100_000;

interface Fitted extends FittedWhittle {
  model: WhittleModel;
  forecasts: Forecast[];
  /** The series on the scale of its forecasts. */
  shown: Float64Array;
}

function describeMethods(
  { reading: { response }, best, candidates, forecasts }: Fitted,
  options: WhittleOptions,
): string {
  const { model, mean, method } = options;
  const order = best.partials.length;
  const lags = `${best.lags.length > 0 ? `lags ${best.lags.join(", ")}` : "no lags"}${options.highLags ? ` (${options.highLags.join(", ")} in the upper regime)` : ""}`;
  const subject =
    mean === undefined
      ? `${MODEL_NAMES[model]} autoregression of ${response} on ${lags}`
      : `A model of ${response} with ${typeof mean === "string" ? `the mean ${mean}` : "a given mean function"}`;
  const switches = SWITCH_PARTS[model].map(
    (name) => `the ${name} was ${options[name] === undefined ? "estimated" : `held at ${options[name]}`}`,
  );
  return sentences(
    `${subject}, with ${order > 0 ? `MA(${order})` : "uncorrelated"} errors, was fitted by the ${method} Whittle method${switches.length > 0 ? `; ${switches.join(", ")}` : ""}.`,
    candidates.length > 1 &&
      `The orders were chosen by BIC among ${candidates.length} candidates on the same rows, and inference takes them as known.`,
    `Standard errors are ${options.variance === "robust" ? "heteroscedasticity-robust" : "from the Gauss-Newton information"}.`,
    best.scan && "The threshold's interval inverts Hansen's (2000) likelihood ratio.",
    forecasts.length > 0 &&
      options.paths > 0 &&
      `Forecast intervals are from ${options.paths} residual-bootstrap paths with the parameters held.`,
  );
}

function termLabelsOf({ frame, best, custom, inputNames, ma }: Fitted): Record<string, string> {
  const inputLabels = inputNames.map((name) => frame.table.ledger?.labels?.get(name) ?? name);
  const ofMean = best.structure.terms.map((term) => {
    const label = { intercept: "Intercept", lag: `Lag ${term.index}`, input: inputLabels[term.index] }[term.source];
    return [termName(term, inputNames), label + REGIME_LABELS[term.regime]];
  });
  return {
    ...(!custom && { threshold: "Threshold", smoothness: "Smoothness" }),
    ...Object.fromEntries(ma.map((_, r) => [`ma${r + 1}`, `Moving average, lag ${r + 1}`])),
    ...Object.fromEntries(ofMean),
  };
}

function candidateRow({ lags, partials, structure, criterion, bic }: Candidate, isChosen: boolean): CandidateRow {
  const switches = hasRegimes(structure) && { delay: structure.delay, threshold: structure.threshold };
  return { ar: lags.length, ma: partials.length, ...switches, sigma2: criterion, bicWhittle: bic, chosen: isChosen };
}

function tablesOf(
  fitted: Fitted,
  weights: Float64Array | undefined,
  { level, time }: WhittleOptions,
): WhittleOutputs["tables"] {
  const { frame, y, depth, candidates, forecasts, model } = fitted;
  const lastTime = time === undefined ? undefined : model.lastTime;
  const fittedRow = (residual: number, t: number): ResidualRow => ({
    row: frame.rows[depth + t] + 1,
    fitted: y[depth + t] - residual,
    residual,
    ...(weights && { highWeight: weights[t] }),
  });
  return {
    ...(candidates.length > 1 && { selection: candidates.map((candidate, k) => candidateRow(candidate, k === 0)) }),
    ...(forecasts.length > 0 && { forecast: forecastRows(forecasts, level, model.timeStep, lastTime) }),
    ...(model.residuals.length <= MOST_TABULATED_ROWS && { residuals: model.residuals.map(fittedRow) }),
  };
}

export function whittleFindings(fitted: Fitted, options: WhittleOptions): FindingsOf<WhittleOutputs, WhittleModel> {
  const { frame, best, sample, coefficients, covariance, residuals, ma, model } = fitted;
  const { structure } = best;
  const { n } = sample;
  const testLags = options.testLags ?? defaultTestLags(n);
  expectLength(n, testLags + 2, `a test of ${testLags} lags`);
  const tested = portmanteau(residuals, testLags, options.fitdf);
  const weights = hasRegimes(structure) ? upperWeights(structure, sample) : undefined;
  const label = options.backTransform === undefined ? fitted.reading.response : "Back-transformed series";
  // The first rows serve only as lags, except in the classical criterion.
  const leadingRows = options.method === "classical" ? 0 : fitted.depth;
  return {
    ...rowsUsed(frame),
    n: frame.n - leadingRows,
    leadingRows,
    coefficients,
    covariance,
    termLabels: termLabelsOf(fitted),
    statistics: {
      sigma2: best.criterion,
      meanSquaredResidual: dot(residuals, residuals) / n,
      bicWhittle: best.bic,
      ar: best.lags.length,
      ma: ma.length,
      ...(weights && { delay: structure.delay, threshold: structure.threshold, highShare: sum(weights) / n }),
      ...(options.model === "lstar" && { smoothness: structure.smoothness }),
    },
    tests: tested.tests,
    tables: tablesOf(fitted, weights, options),
    plots: [
      seriesPlot(label, fitted.shown, fitted.timeIndex, weights, fitted.forecasts, options.level),
      autocorrelationPlot("Autocorrelations of the residuals", tested, options.level),
      spectrumPlot(tested.correlations),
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
      methods: describeMethods(fitted, options),
    },
    model,
  };
}
