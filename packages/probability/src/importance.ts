import { argsort, dot } from "@estimand/core-linalg";
import type { Random } from "./random";
import { logSumExp } from "./special/logistic";

export interface SmoothedImportance {
  /** The Pareto shape of the ratios' tail: under 0.5 is good, and over 0.7 the weights cannot be trusted. */
  paretoK: number;
  /** Smoothed, and summing to 1. */
  weights: Float64Array;
  effectiveDraws: number;
  /** The logarithm of the mean smoothed ratio. */
  logMean: number;
}

const FEWEST_IN_TAIL = 5;

function tailLength(draws: number): number {
  return Math.ceil(Math.min(draws / 5, 3 * Math.sqrt(draws)));
}

/** The generalised Pareto fit of Zhang and Stephens (2009) to ascending excesses, its shape shrunk towards ½. */
function fitPareto(excesses: Float64Array): { shape: number; scale: number } {
  const n = excesses.length;
  const quartile = excesses[Math.floor(n / 4 + 0.5) - 1];
  // Ratios that tie at their largest value are bounded.
  if (excesses[n - 1] < 1e-9) return { shape: -Infinity, scale: 0 };
  if (!(quartile > 0)) return { shape: Infinity, scale: NaN };
  const count = 30 + Math.floor(Math.sqrt(n));
  const shapeAt = (rate: number): number => {
    let total = 0;
    for (let i = 0; i < n; i++) total += Math.log1p(-rate * excesses[i]);
    return total / n;
  };
  const rates = Float64Array.from(
    { length: count },
    (_, j) => 1 / excesses[n - 1] + (1 - Math.sqrt(count / (j + 0.5))) / (3 * quartile),
  );
  const profile = rates.map((rate) => {
    const shape = shapeAt(rate);
    return n * (Math.log(-rate / shape) - shape - 1);
  });
  const total = logSumExp(profile);
  const rate = rates.reduce((sum, value, j) => sum + value * Math.exp(profile[j] - total), 0);
  const shape = shapeAt(rate);
  return { shape: (n * shape + 5) / (n + 10), scale: -shape / rate };
}

/** Fits all but the first of some ascending log ratios, as excesses over the first and relative to the last. */
function fitTail(logTail: Float64Array): { shape: number; scale: number; cutoff: number } {
  const ratios = logTail.map((value) => Math.exp(value - logTail[logTail.length - 1]));
  return { ...fitPareto(ratios.subarray(1).map((ratio) => ratio - ratios[0])), cutoff: ratios[0] };
}

/**
 * Pareto-smoothed importance sampling (Vehtari et al. 2024), from the logarithms of target over proposal density at
 * independent draws. With fewer than 21 draws the shape is NaN.
 */
export function smoothImportance(logRatios: Float64Array): SmoothedImportance {
  const count = logRatios.length;
  const length = tailLength(count);
  const order = argsort(logRatios);
  const peak = logRatios[order[count - 1]];
  const weights = logRatios.map((value) => Math.exp(value - peak));
  let paretoK = NaN;
  if (length >= FEWEST_IN_TAIL) {
    const { shape, scale, cutoff } = fitTail(
      Float64Array.from(order.subarray(count - length - 1), (i) => logRatios[i]),
    );
    paretoK = shape;
    for (let k = 0; k < length && Number.isFinite(shape); k++) {
      const quantile = (scale * Math.expm1(-shape * Math.log1p(-(k + 0.5) / length))) / shape;
      weights[order[count - length + k]] = Math.min(1, cutoff + quantile);
    }
  }
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  for (let i = 0; i < count; i++) weights[i] /= total;
  return { paretoK, weights, effectiveDraws: 1 / dot(weights, weights), logMean: peak + Math.log(total / count) };
}

/** Pareto shapes of bootstrap samples of the ratios. Only the tail is resampled, by Poisson counts. */
export function bootstrapParetoK(logRatios: Float64Array, samples: number, random: Random): Float64Array {
  const sorted = logRatios.slice().sort();
  const tail = new Float64Array(tailLength(sorted.length) + 1);
  return Float64Array.from({ length: samples }, () => {
    for (let i = sorted.length - 1, left = tail.length; left > 0; i = Math.max(0, i - 1))
      for (let copies = random.poisson(1); copies > 0 && left > 0; copies--) tail[--left] = sorted[i];
    return fitTail(tail).shape;
  });
}

/** `count` indices in proportion to weights that sum to 1, by systematic resampling, in random order. */
export function resampleByWeight(weights: Float64Array, count: number, random: Random): Int32Array {
  const indices = new Int32Array(count);
  const offset = random.uniform();
  for (let k = 0, i = 0, reached = weights[0]; k < count; k++) {
    while (reached < (k + offset) / count && i < weights.length - 1) reached += weights[++i];
    indices[k] = i;
  }
  return random.shuffle(indices);
}
