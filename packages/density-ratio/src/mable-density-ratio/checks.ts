import { check, checkDistribution } from "@estimand/modelling";
import { sortedCopy } from "@estimand/probability";
import { FitError, type FitContext } from "@estimand/registry";
import { interpolateCdf, type Cumulative, type TiltedLaw } from "./predict";
import type { TwoSampleData } from "./read";

/** Where a density's integral is further than this from 1, the likelihood that was maximised is not the model's. */
const MOST_LOST_MASS = 0.05;

/** The distance to the nearer end of each step of the data's distribution function, since ties make a step tall. */
function distanceFromSteps(table: Cumulative, units: Float64Array): number {
  return sortedCopy(units).reduce((most, u, i, sorted) => {
    const fitted = interpolateCdf(table, u);
    const below = u === sorted[i - 1] ? 0 : i / sorted.length - fitted;
    const above = u === sorted[i + 1] ? 0 : fitted - (i + 1) / sorted.length;
    return Math.max(most, below, above);
  }, 0);
}

export function checkFit(
  { units, baseline, names, variable }: TwoSampleData,
  laws: TiltedLaw[],
  context: FitContext,
): void {
  const forLongTails = `If ${variable} has a long tail, give its logarithm as the option variable, and write the terms in that.`;
  laws.forEach(({ table }, k) => {
    const total = table[table.length - 1];
    const rough = `The density of group ${names[k]} integrates to ${total.toFixed(3)}: the tilt has a jump or a spike that quadrature misses. Use smooth terms, or a narrower support. ${forLongTails}`;
    if (!(Math.abs(total - 1) < MOST_LOST_MASS)) throw new FitError("rough-tilt", rough);
    check(context, "densities that integrate to 1", Math.abs(total - 1) <= 2e-3, {
      code: "rough-tilt",
      message: rough,
    });
    const own = units[Number(k !== baseline)];
    const distance = distanceFromSteps(table, own);
    checkDistribution(context, distance, own.length, {
      code: "poor-fit",
      message: `The fitted distribution function of group ${names[k]} is up to ${distance.toFixed(3)} from its data's, more than chance explains. Try more terms, a higher degree or a narrower support. ${forLongTails}`,
    });
  });
}
