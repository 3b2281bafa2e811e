import { sample, type Random } from "@estimand/probability";
import type { SimulationDesign, Truth } from "@estimand/registry";
import { ONE_SAMPLE } from "./sample";
import { drawEventTime, type Hazard } from "./terms";

export type Censoring = (random: Random) => number;

export const uncensored: Censoring = () => Infinity;
/** Entry is uniform over a study of length 1. */
export const uniformEntry: Censoring = (random) => random.uniform();

export function observe(
  event: Float64Array,
  censoring: Censoring,
  random: Random,
): { time: Float64Array; status: Float64Array } {
  const time = event.map((t) => Math.min(t, censoring(random)));
  return { time, status: time.map((t, i) => Number(t === event[i])) };
}

export function hazardDesign<Options>(plan: {
  description: string;
  n: number;
  hazard: Hazard;
  censoring: Censoring;
  options: Options;
  truth: Truth;
}): SimulationDesign<Options & { formula: string }> {
  const { description, n, hazard, censoring, options, truth } = plan;
  return {
    description,
    n,
    options: { formula: ONE_SAMPLE, ...options },
    generate(count, random) {
      const event = sample(count, () => drawEventTime(hazard, random));
      return { data: observe(event, censoring, random), truth };
    },
  };
}

/** The truth of a design with a change at `changePoint`. */
export function changeTruth(changePoint: number, coefficients: Record<string, number>): Truth {
  return {
    coefficients,
    statistics: { changePoint },
    nulls: { "no change": false },
    measure: ({ statistics: { changePointLower, changePointUpper } }): Record<string, number> =>
      changePointLower === undefined
        ? {}
        : { changePointCovered: Number(changePointLower <= changePoint && changePoint <= changePointUpper) },
  };
}

export const NO_CHANGE: Truth = { nulls: { "no change": true } };
