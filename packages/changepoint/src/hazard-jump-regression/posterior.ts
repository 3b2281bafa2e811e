import {
  addScaled,
  cholesky,
  countAtMost,
  crossProduct,
  dot,
  matrix,
  solveLowerTransposed,
  type Matrix,
} from "@estimand/core-linalg";
import { sample } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import type { Window } from "../engine/hazard/sample";
import { weibullClock } from "../engine/hazard/terms";
import { applyAffine, predictor, type Affine, type Regression } from "./likelihood";

const PRIOR_SHAPE = 0.1;
const PRIOR_RATE = 0.1;
const BURN_IN = 250;
const CHANGE_POINT_MOVES = 4;

interface Posterior {
  problem: Regression;
  window: Window;
  /** To the coefficients that are independent normal under the prior. */
  toPrior: Affine;
  start: { theta: Float64Array; changePoint: number; information: Matrix };
  draws: number;
}

/** The log-likelihood as a function of the change point: one pass over the rows, then a binary search for each value. */
function likelihoodIn(problem: Regression): (theta: Float64Array, slot: number) => (changePoint: number) => number {
  const { time, status, shape } = problem;
  const n = time.length;
  const clock = time.map((t) => weibullClock(t, shape));
  // One slot holds the current state while a proposal fills the other.
  const buffers = [0, 1].map(() => ({ level: new Float64Array(n + 1), slope: new Float64Array(n + 1) }));
  return (theta, slot) => {
    const { level, slope } = buffers[slot];
    let steady = 0;
    for (let i = n - 1; i >= 0; i--) {
      const before = predictor(problem, theta, i, false);
      const added = predictor(problem, theta, i, true);
      const rate = Math.exp(before);
      const extra = added === 0 ? 0 : rate * Math.expm1(added);
      steady += status[i] * before - rate * clock[i];
      level[i] = level[i + 1] + status[i] * added - extra * clock[i];
      slope[i] = slope[i + 1] + extra;
    }
    return (changePoint: number) => {
      const rows = countAtMost(time, changePoint);
      return steady + level[rows] + slope[rows] * weibullClock(changePoint, shape);
    };
  };
}

/**
 * One chain for the model of Williams (2011, appendix B): a block random walk for the coefficients, Gibbs for their
 * prior precision, and both local and independent moves for the change point, whose posterior is saw-toothed.
 * A draw is the coefficients, the change point and the precision.
 */
export const posteriorChain = defineTask(
  "posterior",
  ({ problem, window: [from, to], toPrior, start, draws }: Posterior) => {
    const size = start.theta.length;
    const given = likelihoodIn(problem);
    const squares = (theta: Float64Array): number => {
      const scaled = applyAffine(toPrior, theta);
      return dot(scaled, scaled);
    };
    const typicalPrecision = (2 * PRIOR_SHAPE + size) / (2 * PRIOR_RATE + squares(start.theta));
    const curvature = addScaled(start.information.data.slice(), typicalPrecision, crossProduct(toPrior.map).data);
    const factor = cholesky(matrix(size, size, curvature));
    if (!factor) throw new FitError("singular", "The posterior has no curvature to shape its proposals.");
    return (_, random) => {
      let { theta, changePoint } = start;
      let slot = 0;
      let logLikAt = given(theta, slot);
      let logLik = logLikAt(changePoint);
      let norm = squares(theta);
      const kept: Float64Array[] = [];
      for (let iteration = -BURN_IN; iteration < draws; iteration++) {
        const precision = random.gamma(PRIOR_SHAPE + size / 2) / (PRIOR_RATE + norm / 2);
        for (let move = 0; move < size; move++) {
          const noise = sample(size, () => random.normal());
          const step = solveLowerTransposed(factor, noise);
          const trial = addScaled(theta.slice(), 2.38 / Math.sqrt(size), step);
          const trialAt = given(trial, 1 - slot);
          const trialLogLik = trialAt(changePoint);
          const trialNorm = squares(trial);
          if (trialLogLik - logLik - (precision * (trialNorm - norm)) / 2 > -random.exponential())
            [theta, logLikAt, logLik, norm, slot] = [trial, trialAt, trialLogLik, trialNorm, 1 - slot];
          for (let k = 0; k < CHANGE_POINT_MOVES; k++) {
            const reach = (to - from) * problem.time.length ** -random.uniform();
            const place = k % 2 ? random.between(from, to) : changePoint + reach * random.normal();
            const value = place >= from && place <= to ? logLikAt(place) : -Infinity;
            if (value - logLik > -random.exponential()) [changePoint, logLik] = [place, value];
          }
        }
        if (iteration >= 0) kept.push(Float64Array.of(...theta, changePoint, precision));
      }
      return kept;
    };
  },
  { slow: true },
);
