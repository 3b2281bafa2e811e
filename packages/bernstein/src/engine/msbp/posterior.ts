import { dot, extent, fromRows, linspace, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { mean, sample } from "@estimand/probability";
import { percentileBand, type Banded, type FittedLaw } from "../density/law";
import { guessLaw, type Guess, type GuessLaw } from "./guess";
import { drawFromWeights, nodeDensities, nodeMasses, scaleOf } from "./tree";

/** A fit saves at most this many evenly spaced draws. */
export const MOST_SAVED_DRAWS = 1000;

export interface TreePosterior {
  /** The posterior mean weight of each node, in level order. */
  weights: number[];
  draws: number[][];
  /** Where the guess is a random normal law, its mean and standard deviation in each draw. */
  centres?: number[][];
}

/** Steps of the table that the draws' quantiles are interpolated in, for each node of the deepest scale. */
const STEPS_PER_NODE = 16;

/** The posterior mean law, with equal-tailed credible bands. */
export function posteriorLaw(guess: Guess, { weights, draws, centres }: TreePosterior, level: number): FittedLaw {
  const maxScale = scaleOf(weights.length - 1);
  const drawn = fromRows(draws);
  const fixed = guessLaw(guess);
  const guesses = centres?.map((parameters) => guessLaw({ family: "normal", parameters }));
  const summarise = (termsOf: (law: GuessLaw) => Float64Array): Banded => {
    if (guesses) {
      const values = guesses.map((law, k) => dot(draws[k], termsOf(law)));
      return percentileBand(mean(values), values, level);
    }
    const terms = termsOf(fixed);
    return percentileBand(dot(weights, terms), multiplyVector(drawn, terms), level);
  };
  const cdf = (x: number): Banded => {
    const { value, lower, upper } = summarise((law) => nodeMasses(maxScale, law.cdf(x)));
    return { value: Math.min(1, value), lower: Math.min(1, lower), upper: Math.min(1, upper) };
  };
  let masses: Matrix | undefined;
  return {
    density: (x) =>
      summarise((law) => {
        const height = Math.exp(law.logDensity(x));
        return nodeDensities(maxScale, law.cdf(x)).map((density) => density * height);
      }),
    cdf,
    quantile(probability) {
      const steps = STEPS_PER_NODE * 2 ** Math.min(maxScale, 6);
      const table = (masses ??= fromRows(Array.from(linspace(0, 1, steps + 1), (y) => nodeMasses(maxScale, y))));
      const units = sample(draws.length, (k) => interpolatedQuantile(table, draws[k], probability));
      if (guesses) {
        const values = units.map((y, k) => guesses[k].quantile(y));
        const [lower, upper] = extent(values);
        const pad = upper - lower;
        const value = findRoot((x) => cdf(x).value - probability, lower - pad, upper + pad, 1e-9 * pad);
        return percentileBand(value, values, level);
      }
      const unit = findRoot((y) => dot(weights, nodeMasses(maxScale, y)) - probability, 0, 1);
      const { lower, upper } = percentileBand(unit, units, level);
      return { value: fixed.quantile(unit), lower: fixed.quantile(lower), upper: fixed.quantile(upper) };
    },
    draw(random) {
      if (!guesses) return fixed.quantile(drawFromWeights(weights, random));
      const k = random.integer(draws.length);
      return guesses[k].quantile(drawFromWeights(draws[k], random));
    },
  };
}

/** `masses` has a row of the nodes' masses below each of evenly spaced points of [0, 1]. */
function interpolatedQuantile({ rows, cols, data }: Matrix, weights: number[], probability: number): number {
  let low = 0;
  let high = rows - 1;
  let atLow = 0;
  let atHigh = 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    let mass = 0;
    for (let j = 0; j < cols; j++) mass += weights[j] * data[middle * cols + j];
    if (mass < probability) [low, atLow] = [middle, mass];
    else [high, atHigh] = [middle, mass];
  }
  return (low + (probability - atLow) / (atHigh - atLow)) / (rows - 1);
}

/** The range to draw a density over: the data's and a margin, inside the support of the guess. */
export function plottedRange(guess: Guess, [low, high]: [number, number]): number[] {
  if (guess.family === "uniform") return guess.parameters;
  const margin = 0.1 * (high - low);
  return [guess.family === "gamma" ? Math.max(low / 2, low - margin) : low - margin, high + margin];
}
