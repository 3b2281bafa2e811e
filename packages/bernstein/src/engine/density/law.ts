import { summariseDraws, type Random } from "@estimand/probability";

/** An estimate with its pointwise interval; the ends are NaN where the fit has none. */
export interface Banded {
  value: number;
  lower: number;
  upper: number;
}

/** A fitted distribution of one variable: all that `predict`, `score` and the plots ask of a density estimator. */
export interface FittedLaw {
  density(x: number): Banded;
  cdf(x: number): Banded;
  quantile(probability: number): Banded;
  draw(random: Random): number;
}

/** Percentiles of the draws, widened to hold the estimate where it falls outside them. */
export function percentileBand(value: number, draws: ArrayLike<number>, level: number): Banded {
  const { lower, upper } = summariseDraws(draws, level);
  return { value, lower: Math.min(lower, value), upper: Math.max(upper, value) };
}
