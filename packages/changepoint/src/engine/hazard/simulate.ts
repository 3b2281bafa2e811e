import { sample, type Random } from "@estimand/probability";
import type { Result, SimulationDesign, Truth } from "@estimand/registry";
import { ONE_SAMPLE } from "./read";
import type { Sample } from "./sample";
import { drawEventTime, type Hazard } from "./terms";

export type Censoring = (random: Random, row: number) => number;

export const uncensored: Censoring = () => Infinity;
/** Entry is uniform over a study of length 1. */
export const uniformEntry: Censoring = (random) => random.uniform();

export function observe(event: Float64Array, censoring: Censoring, random: Random): Record<keyof Sample, Float64Array> {
  const time = event.map((t, i) => Math.min(t, censoring(random, i)));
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

/** For a study: whether a fit's interval for the change point, where it has one, holds the true one. */
export function coverageOf({ statistics }: Result, changePoint: number): Record<string, number> {
  const { changePointLower: lower, changePointUpper: upper } = statistics;
  return lower === undefined ? {} : { changePointCovered: Number(lower <= changePoint && changePoint <= upper) };
}

/** The truth of a design with a change at `changePoint`. */
export function changeTruth(changePoint: number, coefficients: Record<string, number>): Truth {
  const measure: Truth["measure"] = (fit) => coverageOf(fit, changePoint);
  return { coefficients, statistics: { changePoint }, nulls: { "no change": false }, measure };
}

export const NO_CHANGE: Truth = { nulls: { "no change": true } };
