import { effectiveSampleSize, mean, rHat, variance } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";

const MOST_R_HAT = 1.1;

/** The Monte Carlo standard error of a chain's mean. */
export function chainError(chain: Float64Array): number {
  const spread = variance(chain);
  return spread > 0 ? Math.sqrt(spread / effectiveSampleSize([chain])) : 0;
}

/** Geweke's (1992) z: the first tenth of the chain against its last half. */
export function gewekeZ(chain: Float64Array): number {
  const [early, late] = [chain.subarray(0, Math.ceil(chain.length / 10)), chain.subarray(chain.length >> 1)];
  return (mean(early) - mean(late)) / Math.hypot(chainError(early), chainError(late));
}

/** Whether the two halves of every named chain agree; warns where they do not. */
export function checkMixing(chains: [string, Float64Array][], context: FitContext): boolean {
  const stuck = chains.filter(([, chain]) => rHat([chain]) > MOST_R_HAT).map(([name]) => name);
  if (stuck.length > 0) {
    context.warn(
      "not-converged",
      `The sampler has not settled: split R-hat is above ${MOST_R_HAT} for ${stuck.join(", ")}. Ask for more draws and a longer burn-in.`,
    );
  }
  return stuck.length === 0;
}
