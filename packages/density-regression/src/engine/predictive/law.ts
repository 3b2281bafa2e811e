import type { Matrix } from "@estimand/core-linalg";
import { type Frame } from "@estimand/formula";
import { normalDensity, normalQuantile, type PredictiveLaw, type Random } from "@estimand/probability";

/** The distribution of one response in one row. */
export interface ConditionalLaw extends PredictiveLaw {
  /** The density under each posterior draw, where the fit has draws. */
  densityDraws?(y: number): Float64Array;
  /** Each posterior draw's own mean. */
  meanDraws?(): Float64Array;
}

/** The distribution of a row's responses. */
export interface Prediction {
  margins: ConditionalLaw[];
  logDensity(y: ArrayLike<number>): number;
  draw(random: Random): number[];
}

/** What a fit says of some new rows. Each part is made as it is needed. */
export interface Forecast {
  frame: Frame;
  /** The standardised covariates. */
  x: Matrix;
  /** Of continuous responses, in the order of the rows. */
  predictions(): Iterable<Prediction>;
  /** Each row's probabilities, from an estimator that takes classes. */
  chances?(): Float64Array[];
  /** The mean log density of these responses under a model without covariates. */
  marginalMeanLogLik?(y: Matrix): number;
}

/**
 * Inverts a distribution function by Newton's method on the probit scale, where it is nearly straight. `center` and
 * `spread` need only be rough: a step that leaves the bracket gives way to bisection.
 */
export function solveQuantile(
  law: Pick<PredictiveLaw, "cdf" | "logDensity">,
  p: number,
  center: number,
  spread: number,
): number {
  const wanted = normalQuantile(p);
  let x = center + spread * wanted;
  let low = -Infinity;
  let high = Infinity;
  let reach = spread;
  for (let iteration = 0; iteration < 200; iteration++) {
    const z = normalQuantile(Math.min(1, law.cdf(x)));
    if (z < wanted) low = x;
    else high = x;
    const step = ((wanted - z) * normalDensity(z)) / Math.exp(law.logDensity(x));
    if (Math.abs(wanted - z) < 1e-7) return Math.abs(step) < 1e-3 * spread ? x + step : x;
    if (high - low < 1e-12 * spread) break;
    if (high - low < Infinity) x = x + step > low && x + step < high && iteration % 6 < 5 ? x + step : (low + high) / 2;
    else if (Math.abs(step) < reach) x += step;
    else x += (z < wanted ? 0.5 : -0.5) * (reach *= 2);
  }
  return x;
}
