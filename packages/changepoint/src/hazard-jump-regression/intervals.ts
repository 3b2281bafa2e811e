import { diagonalOf, identity, invertPositiveDefinite, matrix, multiply, transpose } from "@estimand/core-linalg";
import { effectiveSampleSize, rHat, summariseDraws, summariseEach } from "@estimand/probability";
import { replicates, waldCoefficient, type FitContext, type Work } from "@estimand/registry";
import { isKnown, noteConditional, withoutTest, type Intervals } from "../engine/hazard/inference";
import type { HazardData } from "../engine/hazard/sample";
import { applyAffine, type Affine } from "./bootstrap";
import type { PoissonFit, Regression } from "./likelihood";
import { posteriorChain } from "./posterior";

const CHAINS = 4;
const MOST_R_HAT = 1.05;

export interface Fitted {
  data: HazardData;
  problem: Regression;
  terms: string[];
  toUnits: Affine;
  /** To the quantities that `terms` names. */
  reported: Affine;
  fit: PoissonFit;
  nullFit: PoissonFit;
  changePoint: number;
}

export function conditionalIntervals(
  { data, terms, reported, fit }: Fitted,
  level: number,
  context: FitContext,
): Intervals {
  const covariance = invertPositiveDefinite(fit.at.information);
  const variances = covariance && diagonalOf(multiply(multiply(reported.map, covariance), transpose(reported.map)));
  const coefficients = Array.from(applyAffine(reported, fit.x), (estimate, j) => {
    const wald = waldCoefficient(terms[j], estimate, Math.sqrt(variances?.[j] ?? NaN), level);
    return isKnown(data) ? wald : { ...wald, statistic: NaN, pValue: NaN };
  });
  return { coefficients, statistics: {}, ...noteConditional(data, context) };
}

/** The prior is on the coefficients of the log Weibull scale, which are those of the log hazard over −shape. */
function priorMap({ problem: { shape }, toUnits, nullFit }: Fitted, prior: "scaled" | "raw"): Affine {
  const size = toUnits.shift.length;
  const { map, shift } = prior === "raw" ? toUnits : { map: identity(size), shift: new Float64Array(size) };
  const origin = prior === "raw" ? Math.log(shape) : nullFit.x[0];
  return {
    map: matrix(
      size,
      size,
      map.data.map((value) => -value / shape),
    ),
    shift: shift.map((value, j) => ((j === 0 ? origin : 0) - value) / shape),
  };
}

export function* posteriorIntervals(
  fitted: Fitted,
  { prior, posteriorDraws, level }: { prior: "scaled" | "raw"; posteriorDraws: number; level: number },
  context: FitContext,
): Work<Intervals & { converged: boolean }> {
  const { data, problem, terms, reported, fit, changePoint } = fitted;
  const state = {
    problem,
    window: data.window,
    toPrior: priorMap(fitted, prior),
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
  const summaries = summariseEach(
    draws.map((draw) => applyAffine(reported, draw.subarray(0, size))),
    level,
  );
  const place = summariseDraws(
    draws.map((draw) => draw[size] * data.unit),
    level,
  );
  return {
    coefficients: terms.map((term, j) => withoutTest(term, summaries[j].mean, summaries[j])),
    statistics: {
      changePointLower: place.lower,
      changePointUpper: place.upper,
      changePointMean: place.mean,
      changePointMedian: place.median,
      priorPrecision: summariseDraws(
        draws.map((draw) => draw[size + 1]),
        level,
      ).mean,
      rHat: worst,
      effectiveSampleSize: Math.min(...traces.map(effectiveSampleSize)),
    },
    method: `Estimates are posterior means with equal-tailed intervals, from ${draws.length} Metropolis-within-Gibbs draws in ${CHAINS} chains, under a uniform prior on the change point and a hierarchical normal prior on the ${prior} coefficients.`,
    converged,
  };
}
