// The prior guess g0, whose distribution function maps the data to the unit interval.
import { countAtMost, countBelow, sum, tally, toArray } from "@estimand/core-linalg";
import { rounded } from "@estimand/modelling";
import { findRoot } from "@estimand/optim";
import {
  gammaCdf,
  gammaQuantile,
  logGamma,
  logSumExp,
  normalCdf,
  normalLogDensity,
  normalQuantile,
} from "@estimand/probability";

export type Guess =
  /** The two ends; the mean and standard deviation; the shape and rate. */
  | { family: "uniform" | "normal" | "gamma"; parameters: number[] }
  | { family: "empirical"; bandwidth: number; centres: number[]; masses: number[] };

export interface GuessLaw {
  logDensity(x: number): number;
  cdf(x: number): number;
  quantile(p: number): number;
}

/** With more distinct values than this, the kernels' centres are rounded to an eighth of the bandwidth. */
const MOST_EXACT_CENTRES = 500;
/** A normal kernel has no mass, to rounding, beyond this many bandwidths. */
const REACH = 8.5;

export function empiricalGuess(values: Float64Array, bandwidth: number): Guess {
  let tallied = tally(values);
  if (tallied.values.length > MOST_EXACT_CENTRES) {
    const origin = tallied.values[0];
    const step = bandwidth / 8;
    tallied = tally(values.map((x) => origin + step * Math.round((x - origin) / step)));
  }
  const total = sum(tallied.weights);
  const masses = toArray(tallied.weights).map((count) => count / total);
  return { family: "empirical", bandwidth, centres: toArray(tallied.values), masses };
}

function kernelLaw(centres: number[], masses: number[], bandwidth: number): GuessLaw {
  const below = [0];
  masses.forEach((mass, i) => below.push(below[i] + mass));
  const logMasses = masses.map((mass) => Math.log(mass / bandwidth));
  const terms = new Float64Array(centres.length);
  const reach = REACH * bandwidth;
  const cdf = (x: number): number => {
    const first = countBelow(centres, x - reach);
    let total = below[first];
    for (let i = first, end = countAtMost(centres, x + reach); i < end; i++)
      total += masses[i] * normalCdf((x - centres[i]) / bandwidth);
    return Math.min(1, total);
  };
  const low = centres[0] - 2 * reach;
  const high = centres[centres.length - 1] + 2 * reach;
  return {
    logDensity(x) {
      for (let i = 0; i < terms.length; i++) terms[i] = logMasses[i] + normalLogDensity((x - centres[i]) / bandwidth);
      return logSumExp(terms);
    },
    cdf,
    quantile: (p) => findRoot((x) => cdf(x) - Math.min(p, cdf(high)), low, high, 1e-10 * bandwidth),
  };
}

export function guessLaw(guess: Guess): GuessLaw {
  if (guess.family === "empirical") return kernelLaw(guess.centres, guess.masses, guess.bandwidth);
  const [first, second] = guess.parameters;
  switch (guess.family) {
    case "uniform":
      return {
        logDensity: (x) => (x >= first && x <= second ? -Math.log(second - first) : -Infinity),
        cdf: (x) => Math.min(1, Math.max(0, (x - first) / (second - first))),
        quantile: (p) => first + p * (second - first),
      };
    case "normal":
      return {
        logDensity: (x) => normalLogDensity((x - first) / second) - Math.log(second),
        cdf: (x) => normalCdf((x - first) / second),
        quantile: (p) => first + second * normalQuantile(p),
      };
    case "gamma":
      return {
        logDensity: (x) =>
          x > 0 ? first * Math.log(second * x) - Math.log(x) - second * x - logGamma(first) : -Infinity,
        cdf: (x) => (x > 0 ? gammaCdf(second * x, first) : 0),
        quantile: (p) => gammaQuantile(p, first) / second,
      };
  }
}

export function describeGuess(guess: Guess): string {
  return guess.family === "empirical"
    ? `a normal kernel estimate of bandwidth ${rounded(guess.bandwidth, 4)}`
    : `a ${guess.family}(${guess.parameters.map((value) => rounded(value, 4)).join(", ")}) guess`;
}
