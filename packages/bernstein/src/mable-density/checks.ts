import { sum } from "@estimand/core-linalg";
import { check, checkDistribution } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { distanceFromData, type UnitSample } from "./sample";

const FEWEST_BINS = 6;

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
