// The pairwise likelihood of a probit mixed model (Simchoni and Rosset 2025, section 3.2). The noise has variance 1.
import { argsort, groupRows } from "@estimand/core-linalg";
import {
  bivariateNormalCdf,
  inverseMillsRatio,
  normalCdf,
  normalDensity,
  normalLogCdf,
  sample,
  type Random,
} from "@estimand/probability";
import { Covariance, type Layout } from "./layout";
import type { Loss } from "./likelihood";

/** Below this a pair's probability is lost in the error of its quadrature. */
const LEAST_PROBABILITY = 1e-12;

/** Rows in strips across the first coordinate, and along the second inside each, so that neighbours in the list are near. */
function alongStrips(places: number[][], codes: Int32Array): Int32Array {
  const strips = Math.sqrt(places.length) / 8;
  return argsort(
    sample(codes.length, (i) => {
      const [across, along] = places[codes[i]];
      return along === undefined ? across : 1e6 * Math.floor(across * strips) + along;
    }),
  );
}

/**
 * Pairs of correlated rows, two indices each. A group of up to `partners` + 1 rows gives all its pairs; in a larger one
 * each row is paired with that many others. In space the partners are at growing distances.
 */
export function choosePairs({ n, terms, codes }: Layout, partners: number, random: Random): Int32Array {
  const pairs: number[] = [];
  const seen = new Set<number>();
  const pair = (i: number, j: number): void => {
    const key = Math.min(i, j) * n + Math.max(i, j);
    if (terms.length === 1 || seen.size < seen.add(key).size) pairs.push(i, j);
  };
  terms.forEach(({ levels, sites }, t) => {
    if (sites) {
      const order = alongStrips(sites.places, codes[t]);
      const farthest = Math.max(partners, (10 * n) / levels);
      let stride = 1;
      for (let k = 1; k <= partners; k++) {
        for (let at = 0; at + stride < n; at++) pair(order[at], order[at + stride]);
        stride = Math.max(stride + 1, Math.round(farthest ** ((k + 1) / partners) / 2));
      }
      return;
    }
    const { order, starts } = groupRows(codes[t], levels);
    for (let level = 0; level < levels; level++) {
      const rows = order.subarray(starts[level], starts[level + 1]);
      if (rows.length > partners + 1) random.shuffle(rows);
      for (let a = 0; a < rows.length; a++)
        for (let b = a + 1; b < Math.min(rows.length, a + partners + 1); b++) pair(rows[a], rows[b]);
    }
  });
  return new Int32Array(pairs);
}

/** `y` is 0 or 1. A row in no pair counts with its own probability. */
export function pairwiseLoss(layout: Layout, y: Float64Array, pairs: Int32Array): Loss {
  const { n } = layout;
  const isPaired = new Uint8Array(n);
  for (const i of pairs) isPaired[i] = 1;
  // With random intercepts, pair after pair has one correlation, or its negative.
  const recent = [0, 0].map((correlation) => ({ correlation, cdf: bivariateNormalCdf(correlation) }));
  const orthant = (a: number, b: number, correlation: number): number => {
    const side = Number(correlation < 0);
    if (recent[side].correlation !== correlation) recent[side] = { correlation, cdf: bivariateNormalCdf(correlation) };
    return recent[side].cdf(a, b);
  };
  return (means, parameters, meanSlopes, gradient) => {
    const covariance = new Covariance(layout.terms, parameters);
    const sds = covariance.totalSds(layout, 1);
    const limits = means.map((mean, i) => ((2 * y[i] - 1) * mean) / sds[i]);
    const densities = limits.map(normalDensity);
    const inLimits = new Float64Array(n);
    const inLogSds = new Float64Array(n);
    let loss = 0;
    gradient.fill(0);
    for (let at = 0; at < pairs.length; at += 2) {
      const i = pairs[at];
      const j = pairs[at + 1];
      const scale = (y[i] === y[j] ? 1 : -1) / (sds[i] * sds[j]);
      const correlation = scale * covariance.between(layout, i, j);
      const probability = orthant(limits[i], limits[j], correlation);
      loss -= Math.log(Math.max(LEAST_PROBABILITY, probability));
      if (probability < LEAST_PROBABILITY) continue;
      const spread = Math.sqrt(1 - correlation * correlation);
      const given = (limits[j] - correlation * limits[i]) / spread;
      inLimits[i] -= (densities[i] * normalCdf(given)) / probability;
      inLimits[j] -= (densities[j] * normalCdf((limits[i] - correlation * limits[j]) / spread)) / probability;
      const inCorrelation = (-densities[i] * normalDensity(given)) / (spread * probability);
      covariance.between(layout, i, j, gradient, inCorrelation * scale);
      inLogSds[i] -= inCorrelation * correlation;
      inLogSds[j] -= inCorrelation * correlation;
    }
    for (let i = 0; i < n; i++) {
      if (!isPaired[i]) {
        loss -= normalLogCdf(limits[i]);
        inLimits[i] = -inverseMillsRatio(limits[i]);
      }
      meanSlopes[i] = (inLimits[i] * (2 * y[i] - 1)) / sds[i];
      covariance.between(layout, i, i, gradient, (inLogSds[i] - inLimits[i] * limits[i]) / (2 * sds[i] * sds[i]));
    }
    return loss;
  };
}
