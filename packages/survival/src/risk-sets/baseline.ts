import { dot, quadraticForm, toArray, type Matrix } from "@estimand/core-linalg";
import { relativeRisks, visitTerms, type CoxProblem } from "./partial-likelihood";
import { accumulate } from "./sweep";

/** Running totals at one stratum's event times, for a row whose linear predictor is `shift`. */
export interface Baseline {
  time: number[];
  hazard: number[];
  /** Σ d / (risk sum)²: the hazard's variance if the slopes were known. */
  variance: number[];
  /** Σ x̄ dΛ, with p values for each time. */
  meanHazard: number[];
  shift: number;
  /** The last time at which anyone was observed. */
  end: number;
}

export function baselineHazards(problem: CoxProblem, slopes: ArrayLike<number>): Baseline[] {
  const { sets, x } = problem;
  const p = x.cols;
  const risk = new Float64Array(x.rows);
  const { shift } = relativeRisks(problem, slopes, risk);
  const [hazard, variance, meanHazard] = [1, 1, p].map((width) => new Float64Array(width * sets.eventTimes.length));
  visitTerms(problem, risk, (t, weight, riskSum, mean) => {
    const increment = weight / riskSum;
    hazard[t] += increment;
    variance[t] += increment / riskSum;
    for (let j = 0; j < p; j++) meanHazard[t * p + j] += increment * mean[j];
  });
  accumulate(sets, hazard);
  accumulate(sets, variance);
  accumulate(sets, meanHazard, p);
  return Array.from(sets.stratumTimes.subarray(1), (to, s) => {
    const part = (values: Float64Array, width: number = 1): number[] =>
      toArray(values.subarray(width * sets.stratumTimes[s], width * to));
    const end = sets.time[sets.stratumRows[s + 1] - 1];
    return {
      time: part(sets.eventTimes),
      hazard: part(hazard),
      variance: part(variance),
      meanHazard: part(meanHazard, p),
      shift,
      end,
    };
  });
}

/** For covariates `x`, the cumulative hazard and its standard error at the k-th event time (Tsiatis 1981); k = −1 is before any. */
export function cumulativeHazardOf(
  baseline: Baseline,
  slopes: ArrayLike<number>,
  covariance: Matrix,
  x: Float64Array,
  offset: number,
): (k: number) => { hazard: number; stdError: number } {
  const risk = Math.exp(dot(slopes, x) + offset - baseline.shift);
  const sensitivity = new Float64Array(x.length);
  return (k) => {
    if (k < 0) return { hazard: 0, stdError: 0 };
    for (let j = 0; j < x.length; j++)
      sensitivity[j] = x[j] * baseline.hazard[k] - baseline.meanHazard[k * x.length + j];
    return {
      hazard: risk * baseline.hazard[k],
      stdError: risk * Math.sqrt(baseline.variance[k] + quadraticForm(covariance, sensitivity)),
    };
  };
}
