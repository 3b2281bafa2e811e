import {
  columnsOf,
  diagonalOf,
  fromRows,
  identity,
  inverseOrNaN,
  propagate,
  takeRows,
  toArray,
  toRows,
} from "@estimand/core-linalg";
import { untestedCoefficient } from "@estimand/modelling";
import {
  drawsOf,
  effectiveSampleSize,
  resampleCases,
  rHat,
  summariseDraws,
  summariseEach,
  type Random,
} from "@estimand/probability";
import {
  covarianceOfDraws,
  defineTask,
  replicates,
  waldCoefficient,
  type FitContext,
  type Work,
} from "@estimand/registry";
import {
  bootstrapIntervals,
  calibrate,
  describeIntervals,
  NO_SPLIT,
  type Intervals,
  type Refit,
  type Refits,
} from "../engine/hazard/inference";
import type { ChangePointLimits } from "../engine/hazard/outputs";
import { isKnown } from "../engine/hazard/read";
import { redrawer } from "../engine/hazard/redraw";
import { takeSample, windowFor, type Window } from "../engine/hazard/sample";
import { drawEventTime } from "../engine/hazard/terms";
import { withoutTest } from "../engine/search/coefficients";
import type { NullLaw } from "../engine/search/null-law";
import { applyAffine, hazardOfRow, type Affine, type Regression } from "./likelihood";
import { regressionLimit } from "./limit";
import type { RegressionOptions } from "./options";
import type { PosteriorStatistics } from "./outputs";
import { posteriorChain } from "./posterior";
import type { RegressionData } from "./read";
import { informedWindow, searchRegression, type FittedJump } from "./solve";

const CHAINS = 4;
const MOST_R_HAT = 1.05;

interface Resampling {
  problem: Regression;
  asked?: Window;
  minEvents: number;
  toUnits: Affine;
  /** The model to draw times from; without it, cases are resampled. */
  model?: { theta: Float64Array; changePoint: number };
}

export const refitRegression = defineTask("bootstrap", ({ problem, asked, minEvents, toUnits, model }: Resampling) => {
  const redraw = redrawer(problem);
  const hazards = model && Array.from(problem.time, (_, i) => hazardOfRow(problem, model.theta, model.changePoint, i));
  return (_, random): Refit => {
    const { time, status, order } = hazards
      ? redraw((i) => drawEventTime(hazards[i], random), random)
      : takeSample(problem, resampleCases(problem.time.length, random).sort());
    const drawn = { ...problem, time, status, x: takeRows(problem.x, order) };
    const window = informedWindow(drawn, windowFor(drawn.time, asked));
    if (!(window[0] <= window[1]) || !drawn.status.includes(1)) return NO_SPLIT;
    const { statistic, changePoint, fit } = searchRegression(drawn, window, minEvents);
    return fit ? { statistic, changePoint, estimates: toArray(applyAffine(toUnits, fit.x)) } : NO_SPLIT;
  };
});

function refitsFrom(data: RegressionData, minEvents: number, model?: Resampling["model"]): Refits {
  const state = { problem: data.problem, asked: data.asked, minEvents, toUnits: data.reported, model };
  return (count) => replicates(refitRegression, state, count);
}

export function calibrateRegression(
  data: RegressionData,
  jump: FittedJump,
  { test, nullDraws, minEventsPerSide }: RegressionOptions,
  random: Random,
): Work<NullLaw> {
  const { problem } = data;
  const limit = (): NullLaw => regressionLimit(problem, jump, random, nullDraws);
  const refits = refitsFrom(data, minEventsPerSide, { theta: jump.nullFit.x, changePoint: jump.changePoint });
  return calibrate(data, jump, { test, nullDraws, df: problem.x.cols - problem.steady, limit, refits });
}

export function* regressionIntervals(
  data: RegressionData,
  jump: FittedJump,
  options: RegressionOptions,
  context: FitContext,
): Work<Intervals> {
  if (options.posteriorDraws > 0) return yield* posteriorIntervals(data, jump, options, context);
  const { terms, reported } = data;
  const { fit, changePoint, estimates } = jump;
  if (options.bootstrap > 0) {
    const model = options.resample === "parametric" ? { theta: fit.x, changePoint } : undefined;
    const refits = refitsFrom(data, options.minEventsPerSide, model);
    return yield* bootstrapIntervals(data, { terms, estimates, refits }, options, context);
  }
  const covariance = propagate(reported.map, inverseOrNaN(fit.at.information));
  const coefficients = Array.from(diagonalOf(covariance), (variance, j) => {
    const wald = waldCoefficient(terms[j], estimates[j], Math.sqrt(variance), options.level);
    return isKnown(data) ? wald : withoutTest(wald);
  });
  return { coefficients, covariance: toRows(covariance), ...describeIntervals(data, "Wald intervals", context) };
}

/** The prior is on the coefficients of the log Weibull scale, which are those of the log hazard over −shape. */
function priorMap(
  { problem: { shape }, toUnits }: RegressionData,
  { nullFit }: FittedJump,
  prior: "scaled" | "raw",
): Affine {
  const size = toUnits.shift.length;
  const { map, shift } = prior === "raw" ? toUnits : { map: identity(size), shift: new Float64Array(size) };
  const origin = prior === "raw" ? Math.log(shape) : nullFit.x[0];
  return {
    map: { ...map, data: map.data.map((value) => -value / shape) },
    shift: shift.map((value, j) => ((j === 0 ? origin : 0) - value) / shape),
  };
}

function* posteriorIntervals(
  data: RegressionData,
  jump: FittedJump,
  { prior, posteriorDraws, level }: RegressionOptions,
  context: FitContext,
): Work<Omit<Intervals, "statistics"> & { statistics: Required<ChangePointLimits & PosteriorStatistics> }> {
  const { fit, changePoint } = jump;
  const state = {
    problem: data.problem,
    window: data.window,
    toPrior: priorMap(data, jump, prior),
    start: { theta: fit.x, changePoint, information: fit.at.information },
    draws: Math.ceil(posteriorDraws / CHAINS),
  };
  const { values: chains } = yield* replicates(posteriorChain, state, CHAINS);
  const size = fit.x.length;
  const traces = Array.from({ length: isKnown(data) ? size : size + 1 }, (_, j) =>
    chains.map((chain) => Float64Array.from(chain, (draw) => draw[j])),
  );
  const worst = Math.max(...traces.map(rHat));
  const converged = worst <= MOST_R_HAT;
  if (!converged)
    context.warn(
      "poor-mixing",
      `The chains disagree (R-hat ${worst.toFixed(2)}), so the intervals are unreliable. Raise posteriorDraws.`,
    );
  const draws = chains.flat();
  const estimates = draws.map((draw) => applyAffine(data.reported, draw.subarray(0, size)));
  const changePoints = drawsOf(draws, (draw) => draw[size] * data.unit);
  const place = summariseDraws(changePoints, level);
  const precisions = drawsOf(draws, (draw) => draw[size + 1]);
  return {
    coefficients: summariseEach(estimates, level).map((one, j) => untestedCoefficient(data.terms[j], one.mean, one)),
    covariance: covarianceOfDraws(columnsOf(fromRows(estimates))),
    statistics: {
      changePointLower: place.lower,
      changePointUpper: place.upper,
      changePointMean: place.mean,
      changePointMedian: place.median,
      priorPrecision: summariseDraws(precisions, level).mean,
      rHat: worst,
      effectiveSampleSize: Math.min(...traces.map(effectiveSampleSize)),
    },
    method: `Estimates are posterior means with equal-tailed intervals, from ${draws.length} Metropolis-within-Gibbs draws in ${CHAINS} chains, under a uniform prior on the change point and a hierarchical normal prior on the ${prior} coefficients.`,
    converged,
  };
}
