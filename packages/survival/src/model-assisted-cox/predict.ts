import { dot, fromRows, matrix, quadraticForm, rowOf } from "@estimand/core-linalg";
import type { CoxModel, Subject } from "../engine/cox/predict";
import type { HazardCurve } from "../engine/curves/bands";
import type { AssistedBaseline } from "./solve";

export interface AssistedCoxModel extends CoxModel {
  baselines: AssistedBaseline[];
  /** Of the slopes followed by the censoring model's parameters. */
  jointCovariance: number[][];
}

/** The error is the baseline's own, plus what the slopes and the censoring model carry in (Mondal 2014, 3.4 and 3.7). */
export function assistedHazard(
  { slopes, baselines: [baseline], jointCovariance }: AssistedCoxModel,
  { x }: Pick<Subject, "x">,
): HazardCurve {
  const covariance = fromRows(jointCovariance);
  const p = x.length;
  const size = covariance.cols;
  const risk = Math.exp(dot(slopes, x) - baseline.shift);
  const fill = (k: number, loading: Float64Array, coupling: Float64Array): number => {
    for (let j = 0; j < p; j++) {
      loading[j] = risk * (x[j] * baseline.hazard[k] - baseline.meanHazard[k * p + j]);
      coupling[j] = risk * baseline.coupling[k * p + j];
    }
    for (let j = p; j < size; j++) loading[j] = risk * baseline.sensitivity[k * (size - p) + j - p];
    return risk * risk * baseline.variance[k];
  };
  const loadingNow = new Float64Array(size);
  const couplingNow = new Float64Array(size);
  return {
    time: baseline.time,
    end: baseline.end,
    at(k) {
      if (k < 0) return { hazard: 0, stdError: 0 };
      const variance =
        fill(k, loadingNow, couplingNow) + 2 * dot(loadingNow, couplingNow) + quadraticForm(covariance, loadingNow);
      return { hazard: risk * baseline.hazard[k], stdError: Math.sqrt(Math.max(0, variance)) };
    },
    process(indices) {
      const loading = matrix(indices.length, size);
      const coupling = matrix(indices.length, size);
      const variance = Float64Array.from(indices, (k, at) => fill(k, rowOf(loading, at), rowOf(coupling, at)));
      return { variance, coupling, covariance, loading };
    },
  };
}
