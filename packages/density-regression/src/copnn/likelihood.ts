// The exact likelihood of the Gaussian copula mixed model (Simchoni and Rosset 2025, section 3.1).
import { dot, sum } from "@estimand/core-linalg";
import { Equations } from "./equations";
import { Covariance, levelSums, randomParts, type Layout } from "./layout";
import type { Marginal } from "./marginals";
import { momentsOf, type Moments } from "./moments";

/**
 * Minus a log-likelihood, at each row's mean and the variance parameters. It writes its derivatives in both. For a
 * continuous response the last parameter is the logarithm of the noise's standard deviation.
 */
export type Loss = (
  means: Float64Array,
  parameters: Float64Array,
  meanSlopes: Float64Array,
  gradient: Float64Array,
) => number;

const STEP = 1e-4;

/** The parameters with the j-th a step up, and a step down. */
export function nudged(parameters: ArrayLike<number>, j: number, step: number): number[][] {
  return [step, -step].map((by) => Array.from(parameters, (value, k) => (k === j ? value + by : value)));
}

export function equationsAt(
  moments: Moments,
  { terms }: Pick<Layout, "terms">,
  parameters: ArrayLike<number>,
): Equations {
  return new Equations(moments, new Covariance(terms, parameters), Math.exp(parameters[parameters.length - 1]));
}

/** τ h: each row's normal score, on the scale at which the rows follow a linear mixed model. */
export function scaledScores(
  y: Float64Array,
  means: Float64Array,
  sds: Float64Array,
  marginal: Marginal,
): Float64Array {
  return sds.map((sd, i) => sd * marginal.at((y[i] - means[i]) / sd).score);
}

/**
 * With w = τ h the loss is ½ w′ V⁻¹ w + ½ ln det V − Σ (½ h² + ln f). Its slopes through w and τ are exact. Those
 * through V, in a few parameters, are central differences that need only the moments and no pass over the rows.
 */
export function copulaLoss(layout: Layout, y: Float64Array, marginal: Marginal): Loss {
  const { n } = layout;
  const moments = momentsOf(layout);
  const w = new Float64Array(n);
  const scoreSlopes = new Float64Array(n);
  let cached: { key: string; here: Equations; moved: Equations[][]; sds: Float64Array } | undefined;
  const prepare = (parameters: Float64Array): NonNullable<typeof cached> => {
    if (cached?.key === parameters.join()) return cached;
    const here = equationsAt(moments, layout, parameters);
    const moved = Array.from(parameters, (_, j) =>
      nudged(parameters, j, STEP).map((near) => equationsAt(moments, layout, near)),
    );
    return (cached = { key: parameters.join(), here, moved, sds: here.covariance.totalSds(layout, here.noiseSd) });
  };

  const transform = (means: Float64Array, sds: Float64Array, errorSlopes: Float64Array): number => {
    let total = 0;
    for (let i = 0; i < n; i++) {
      marginal.at((y[i] - means[i]) / sds[i]);
      w[i] = sds[i] * marginal.score;
      scoreSlopes[i] = marginal.scoreSlope;
      errorSlopes[i] = -marginal.score * marginal.scoreSlope - marginal.logDensitySlope;
      total -= 0.5 * marginal.score * marginal.score + marginal.logDensity;
    }
    return total;
  };
  const chain = (
    means: Float64Array,
    here: Equations,
    sds: Float64Array,
    parts: Float64Array,
    slopes: Float64Array,
    gradient: Float64Array,
  ): void => {
    const noiseVariance = here.noiseSd ** 2;
    const isNormal = marginal.name === "normal";
    for (let i = 0; i < n; i++) {
      const pull = (w[i] - parts[i]) / noiseVariance;
      const inError = slopes[i] + pull * sds[i] * scoreSlopes[i];
      slopes[i] = -inError / sds[i];
      // Normal errors leave w free of τ.
      if (isNormal) continue;
      const inVariance = (pull * w[i] + slopes[i] * (y[i] - means[i])) / (2 * sds[i] * sds[i]);
      here.covariance.between(layout, i, i, gradient, inVariance);
      gradient[gradient.length - 1] += 2 * noiseVariance * inVariance;
    }
  };

  return (means, parameters, meanSlopes, gradient) => {
    const { here, moved, sds } = prepare(parameters);
    const marginalPart = transform(means, sds, meanSlopes);
    const sums = levelSums(layout, w);
    const squares = dot(w, w);
    const normalPart = (equations: Equations, { effects } = equations.solve(sums)): number => {
      const explained = sum(effects.map((effect, t) => dot(effect, sums[t])));
      return (
        (0.5 * (squares - explained)) / equations.noiseSd ** 2 +
        0.5 * equations.logDeterminant +
        n * Math.log(equations.noiseSd)
      );
    };
    moved.forEach(([up, down], j) => (gradient[j] = (normalPart(up) - normalPart(down)) / (2 * STEP)));
    const solution = here.solve(sums);
    chain(means, here, sds, randomParts(layout, solution.effects), meanSlopes, gradient);
    return marginalPart + normalPart(here, solution);
  };
}
