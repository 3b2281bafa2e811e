import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { variance } from "@estimand/probability";
import { FitError, type FitContext } from "@estimand/registry";
import type { Forecast } from "./forecast";
import { isOnBoundary, type FittedWhittle } from "./inference";
import { hasRootsWithin } from "./moving-average";
import type { WhittleOptions } from "./options";
import type { Specification } from "./read";
import type { Candidate } from "./solve";

const ROWS_PER_PARAMETER = 5;

function checkInvertibility(best: Candidate, ma: number[], n: number, context: FitContext): void {
  const isOn = isOnBoundary(best);
  const place = isOn
    ? "on the boundary of invertibility, so it has no standard errors and the others are doubtful"
    : `near the boundary of invertibility for ${n} rows, where its estimate is biased inwards and intervals cover too seldom`;
  // Leakage keeps the estimate of a unit root about 1/√n inside the circle.
  check(context, "invertible moving average", !isOn && hasRootsWithin(ma, 1 - 2 / Math.sqrt(n)), {
    code: "invertibility-boundary",
    message: `The moving average is ${place}. The series may be over-differenced, or the orders too high.`,
  });
}

function checkUnitRoot(best: Candidate, n: number, context: FitContext): void {
  const polynomial = new Array<number>(Math.max(0, ...best.lags)).fill(0);
  best.structure.terms.forEach(
    ({ source, index }, j) => source === "lag" && (polynomial[index - 1] = -best.parameters[j]),
  );
  // Dickey and Fuller's 5% point for n(ρ − 1) is near −14; a short series is held to a root of 0.9.
  const radius = Math.max(0.9, 1 - 14 / n);
  const hasRealRootBeyond = polynomial.reduce((total, value, k) => total + value / radius ** (k + 1), 1) <= 0;
  check(context, "stationary autoregression", !hasRealRootBeyond && hasRootsWithin(polynomial, 1), {
    code: "near-unit-root",
    message:
      "The autoregression has a root near or past 1, so the series may not be stationary and the intervals may mislead. Model its differences, or add a trend.",
  });
}

export function expectProperFit({ y, reading, custom }: Specification, candidates: Candidate[]): void {
  if (custom && candidates.some(({ criterion }) => criterion === Infinity))
    throw new FitError(
      "bad-start",
      "The mean or a derivative of it is undefined at the starting values. Give others with start.",
    );
  if (candidates[0].criterion > 1e-18 * variance(y)) return;
  const cause = "the series is deterministic, or an input duplicates it";
  throw new FitError("exact-fit", `The model reproduces ${reading.response} exactly: ${cause}.`);
}

export function checkWhittle(fitted: FittedWhittle, options: WhittleOptions, context: FitContext): void {
  const { best, candidates, ma, dependent } = fitted;
  const { n } = fitted.sample;
  if (dependent.length > 0)
    context.warn(
      "not-identified",
      `The data cannot tell ${listSome(dependent)} from the other terms, so the estimates are one solution of many. Remove a term.`,
    );
  if (ma.length > 0) checkInvertibility(best, ma, n, context);
  if (options.model === "ar" && options.mean === undefined && best.lags.length > 0) checkUnitRoot(best, n, context);
  if (best.atLimit.includes("threshold"))
    context.warn(
      "threshold-boundary",
      "The threshold is at the edge of its search range, so the series may have no second regime. Compare the linear model, or lower trim.",
    );
  if (best.atLimit.includes("smoothness"))
    context.warn(
      "smoothness-boundary",
      "The smoothness is at the edge of its search range, so it has no standard error. If it is large, fit the tar model; if small, compare the linear one.",
    );
  const arOrders = new Set(candidates.map(({ lags }) => lags.length));
  if (arOrders.size > 1 && best.lags.length === Math.max(...arOrders))
    context.warn(
      "order-boundary",
      `The chosen autoregressive order, ${best.lags.length}, is the highest that was tried. Raise maxAr.`,
    );
  const unfinished = candidates.filter(({ converged }) => !converged).length;
  if (best.converged && unfinished > 0)
    context.warn(
      "candidate-not-converged",
      `${unfinished} of the other candidate orders did not converge, so their BIC may be too high.`,
    );
  check(context, "enough rows for the parameters", n >= ROWS_PER_PARAMETER * best.parameterCount, {
    code: "short-series",
    message: `${n} rows are few for ${best.parameterCount} parameters, so the standard errors are too small. Use fewer lags.`,
  });
}

export function checkForecasts(forecasts: Forecast[], paths: number, context: FitContext): void {
  const broken = forecasts.findIndex(({ plugIn, mean }) => !Number.isFinite(paths > 0 ? mean : plugIn));
  if (broken >= 0)
    context.warn(
      "undefined-forecast",
      `Forecast paths are undefined at step ${broken + 1}: the model explodes, or they leave the domain of the mean or of backTransform.`,
    );
}
