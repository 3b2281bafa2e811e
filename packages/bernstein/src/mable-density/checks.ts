import { sum, tally } from "@estimand/core-linalg";
import { check, checkDistribution } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { mixtureCdf } from "../engine/basis/basis";
import type { UnitSample } from "./sample";

const FEWEST_BINS = 6;

/** How far the fitted distribution function strays from the data's, beyond what ties and bins leave open. */
function distanceFromData(weights: Float64Array, { from, to = from, counts }: UnitSample): number {
  const total = sum(counts);
  const starts = tally(from, counts);
  const ends = tally(to, counts);
  let distance = 0;
  let started = 0;
  let ended = 0;
  starts.values.forEach((u, i) => {
    distance = Math.max(distance, mixtureCdf(weights, u) - started / total);
    started += starts.weights[i];
  });
  ends.values.forEach((u, i) => {
    ended += ends.weights[i];
    distance = Math.max(distance, ended / total - mixtureCdf(weights, u));
  });
  return distance;
}

export function checkFit(weights: Float64Array, sample: UnitSample, context: FitContext): void {
  const total = sum(sample.counts);
  const distinct = sample.counts.length;
  const distance = distanceFromData(weights, sample);
  checkDistribution(context, distance, total, {
    code: "poor-fit",
    message: `The fitted distribution function is up to ${distance.toFixed(3)} from the data's, more than chance explains. Try a higher degree or a narrower support.`,
  });
  if (sample.to)
    check(context, "enough bins", distinct >= FEWEST_BINS, {
      code: "few-bins",
      message: `With only ${distinct} bins, many densities fit alike, and the bands do not show that. Trust the distribution function at the ends of the bins only.`,
    });
  else
    check(context, "continuous values", distinct >= Math.min(10, total / 2), {
      code: "few-values",
      message: `The data take only ${distinct} distinct values, so a density describes them poorly. If they are rounded, give their bins, like ~ cbind(x - 0.5, x + 0.5).`,
    });
}
