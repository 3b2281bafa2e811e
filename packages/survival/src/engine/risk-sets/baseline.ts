import { toArray, zeroArray } from "@estimand/core-linalg";
import { relativeRisks } from "./partial-likelihood";
import { sweepTerms, type CoxProblem } from "./sweep";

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
  const { risk, shift } = relativeRisks(problem, slopes);
  const { stratumRows, stratumTimes, eventTimes } = sets;
  const baselines = Array.from(stratumTimes.subarray(1), (to, s) => {
    const [hazard, variance, meanHazard] = [1, 1, p].map((width) => zeroArray(width * (to - stratumTimes[s])));
    return {
      time: toArray(eventTimes.subarray(stratumTimes[s], to)),
      hazard,
      variance,
      meanHazard,
      shift,
      end: sets.time[stratumRows[s + 1] - 1],
    };
  });
  let s = 0;
  sweepTerms(problem, risk, ({ time, weight, riskSum, means }, count) => {
    for (let k = 0; k < count; k++) {
      while (time[k] >= stratumTimes[s + 1]) s++;
      const { hazard, variance, meanHazard } = baselines[s];
      const t = time[k] - stratumTimes[s];
      const increment = weight[k] / riskSum[k];
      hazard[t] += increment;
      variance[t] += increment / riskSum[k];
      for (let j = 0; j < p; j++) meanHazard[t * p + j] += increment * means[k * p + j];
    }
  });
  for (const { hazard, variance, meanHazard } of baselines) {
    runningTotals(hazard, 1);
    runningTotals(variance, 1);
    runningTotals(meanHazard, p);
  }
  return baselines;
}

function runningTotals(values: number[], width: number): void {
  for (let at = width; at < values.length; at++) values[at] += values[at - width];
}
