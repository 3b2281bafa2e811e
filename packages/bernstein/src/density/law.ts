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

/** The 5% point of Kolmogorov's law; conservative here, since the curve is fitted to the data. */
const KOLMOGOROV_CRITICAL = 1.358;

/** Whether a fitted distribution function strays further from that of `size` values than chance explains. */
export function isPoorFit(distance: number, size: number): boolean {
  return distance * Math.sqrt(size) > KOLMOGOROV_CRITICAL;
}
