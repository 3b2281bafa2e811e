import { linspace } from "@estimand/core-linalg";
import { minimiseScalar } from "@estimand/optim";
import { drawnIndices } from "@estimand/registry";
import { eventTimesIn, type Sample, type Window } from "../hazard/sample";
import type { Peak } from "../search/profile-plot";

/** Beyond this many events the kinks are too slight to hide a maximum. */
const MOST_KINKS = 100;
const EVEN_POINTS = 9;
const PEAKS_REFINED = 3;

/** The maximum of a profile that is continuous, with a kink at each event time. */
export function maximiseBend(sample: Sample, [from, to]: Window, ratioAt: (changePoint: number) => number): Peak {
  const kinks = eventTimesIn(sample, [from, to]);
  const chosen = drawnIndices(kinks.length, MOST_KINKS).map((k) => kinks[k]);
  const knots = [...new Set([...chosen, ...linspace(from, to, EVEN_POINTS)])].sort((a, b) => a - b);
  const at = new Float64Array(2 * knots.length - 1).map((_, k) => (knots[k >> 1] + knots[(k + 1) >> 1]) / 2);
  const value = at.map(ratioAt);
  const last = at.length - 1;
  const peaks = [...at.keys()]
    .filter((k) => (k === 0 || value[k] > value[k - 1]) && (k === last || value[k] >= value[k + 1]))
    .sort((a, b) => value[b] - value[a])
    .slice(0, PEAKS_REFINED);
  let best = peaks[0] ?? 0;
  for (const k of peaks) {
    if (last === 0 || !(value[k] > 0)) continue;
    const low = at[Math.max(0, k - 1)];
    const high = at[Math.min(last, k + 1)];
    const found = minimiseScalar((t) => -ratioAt(t), low, high, 1e-3 * (high - low));
    if (-found.value > value[k]) [at[k], value[k]] = [found.x, -found.value];
    if (value[k] > value[best]) best = k;
  }
  return { statistic: Math.max(0, value[best]), changePoint: at[best], profile: { at, value } };
}
