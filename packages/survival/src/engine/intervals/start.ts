import { CENSORED, type Support } from "./support";

const SELF_CONSISTENCY_STEPS = 4;
const GREATEST_HAZARD = 0.9;

/**
 * A first cumulative hazard's jumps, without covariates. They lie on few points: enough to give every event's interval
 * one, which the search then adds to. A few steps of Turnbull's EM size them.
 */
export function startingHazard({ time, first, lower, upper, kind }: Support, weights: Float64Array): Float64Array {
  const m = time.length;
  const n = weights.length;
  const latestLower = new Int32Array(m + 1).fill(-1);
  for (let i = 0; i < n; i++)
    if (kind[i] !== CENSORED) latestLower[upper[i]] = Math.max(latestLower[upper[i]], lower[i]);
  const hazard = new Float64Array(m);
  let used = 0;
  for (let k = 0, chosen = -1; k < m; k++) {
    if (latestLower[k + 1] <= chosen) continue;
    hazard[(chosen = k)] = 1;
    used++;
  }
  for (let k = 0; k < m; k++) hazard[k] /= used;

  const [total, eventRate, atRisk] = [0, 0, 0].map(() => new Float64Array(m + 1));
  for (let i = 0; i < n; i++) {
    atRisk[first[i]] += weights[i];
    atRisk[upper[i]] -= weights[i];
  }
  for (let step = 0; step < SELF_CONSISTENCY_STEPS; step++) {
    for (let k = 0; k < m; k++) total[k + 1] = total[k] + hazard[k];
    eventRate.fill(0);
    for (let i = 0; i < n; i++) {
      if (kind[i] === CENSORED) continue;
      // The Poisson form of the step, which needs no survival curve and so serves delayed entry too.
      const rate =
        weights[i] / (upper[i] - lower[i] > 1 ? -Math.expm1(total[lower[i]] - total[upper[i]]) : hazard[lower[i]]);
      eventRate[lower[i]] += rate;
      eventRate[upper[i]] -= rate;
    }
    for (let k = 0, rate = 0, exposed = 0; k < m; k++) {
      rate += eventRate[k];
      exposed += atRisk[k];
      if (hazard[k] > 0) hazard[k] = Math.min(GREATEST_HAZARD, (hazard[k] * rate) / exposed);
    }
  }
  return hazard;
}
