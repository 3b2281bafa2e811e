import { check } from "@estimand/modelling";
import { effectiveSampleSize, mean, rHat, variance } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { guessLaw, type Guess } from "./guess";

const MOST_R_HAT = 1.1;

/** The Monte Carlo standard error of a chain's mean. */
export function chainError(chain: Float64Array): number {
  const spread = variance(chain);
  return spread > 0 ? Math.sqrt(spread / effectiveSampleSize([chain])) : 0;
}

/** Geweke's (1992) z: the first tenth of the chain against its last half. */
export function gewekeZ(chain: Float64Array): number {
  const early = chain.subarray(0, Math.ceil(chain.length / 10));
  const late = chain.subarray(chain.length >> 1);
  return (mean(early) - mean(late)) / Math.hypot(chainError(early), chainError(late));
}

/** Whether the two halves of every named chain agree. */
export function checkMixing(chains: [string, Float64Array][], context: FitContext): boolean {
  const stuck = chains.filter(([, chain]) => rHat([chain]) > MOST_R_HAT).map(([name]) => name);
  return check(context, "settled sampler", stuck.length === 0, {
    code: "not-converged",
    message: `The sampler has not settled: split R-hat is above ${MOST_R_HAT} for ${stuck.join(", ")}. Ask for more draws and a longer burn-in.`,
  });
}

/** The tree multiplies the guess by at most 2^maxScale, which cannot make up for a tail that is far too thin. */
export function checkGuess(guess: Guess, values: Float64Array, maxScale: number, context: FitContext): void {
  if (guess.family === "empirical" || guess.family === "uniform") return;
  const { cdf } = guessLaw(guess);
  const rare = 0.05 / (values.length * 2 ** maxScale);
  const count = values.filter((x) => Math.min(cdf(x), 1 - cdf(x)) < rare).length;
  check(context, "guess wide enough for the data", count === 0, {
    code: "narrow-guess",
    message: `${count} of the values are so far into the tails of the guess that the fit cannot reach them. Widen the guess.`,
  });
}
