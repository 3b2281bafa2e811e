// Chain diagnostics on predictions. A network's weights have many symmetric modes, so theirs would mean nothing.
import { effectiveSampleSize, mean, quantile, rHat, variance } from "@estimand/probability";
import { InputError, type FitContext } from "@estimand/registry";
import type { Prediction } from "./law";

const MOST_R_HAT = 1.1;
/** An error of this many predictive standard deviations costs about 0.03 in mean log density. */
const MOST_CHAIN_ERROR = 0.25;
const FEWEST_DRAWS = 6;
const MOST_SAVED_NUMBERS = 20_000_000;

/** One predicted mean under each draw, chain after chain, and the predictive standard deviation around it. */
export interface Trace {
  means: Float64Array;
  sd: number;
}

export function drawsPerChain({ draws, chains }: { draws: number; chains: number }, weightCount: number): number {
  const each = Math.ceil(draws / chains);
  if (each < FEWEST_DRAWS)
    throw new InputError(
      "bad-option",
      `With ${chains} chains, ask for at least ${FEWEST_DRAWS * chains} draws.`,
      "draws",
    );
  if (draws * weightCount > MOST_SAVED_NUMBERS) {
    const problem = `${draws} draws of ${weightCount} weights are more than the ${MOST_SAVED_NUMBERS} numbers that a fit may hold.`;
    throw new InputError("limit", `${problem} Keep fewer draws, with a larger thin.`, "draws");
  }
  return each;
}

export function tracesOf(predictions: Prediction[]): Trace[] {
  return predictions.flatMap(({ margins }) =>
    margins.flatMap((law) => {
      const means = law.meanDraws?.();
      return means ? { means, sd: law.moments().sd } : [];
    }),
  );
}

function splitInto(values: Float64Array, parts: number): Float64Array[] {
  const length = Math.floor(values.length / parts);
  return Array.from({ length: parts }, (_, k) => values.subarray(k * length, (k + 1) * length));
}

/**
 * Medians over the traces. The fit has converged when the pooled predictions are stable: their Monte Carlo error, from
 * the spread between chains, is small beside the predictive spread. Chains can be that close and still not mix.
 */
export function checkChains(
  traces: Trace[],
  chains: number,
  remedy: string,
  context: FitContext,
): { converged: boolean; statistics: Record<string, number> } {
  const median = (measure: (trace: Trace) => number): number =>
    quantile(
      traces.map(measure).filter((value) => !Number.isNaN(value)),
      0.5,
    );
  const parts = Math.max(2, chains);
  const statistics = {
    rHat: median(({ means }) => rHat(splitInto(means, chains))),
    effectiveDraws: median(({ means }) => effectiveSampleSize(splitInto(means, chains))),
    chainError: median(
      ({ means, sd }) => Math.sqrt(variance(splitInto(means, parts).map((part) => mean(part))) / parts) / sd,
    ),
    betweenDrawShare: median(({ means, sd }) => (variance(means) * (1 - 1 / means.length)) / sd ** 2),
  };
  const converged = statistics.chainError <= MOST_CHAIN_ERROR;
  if (!converged) {
    context.warn(
      "not-converged",
      `The chains disagree: a typical predicted mean has a Monte Carlo error of ${statistics.chainError.toFixed(2)} predictive standard deviations. ${remedy}`,
    );
  } else if (statistics.rHat > MOST_R_HAT) {
    context.warn(
      "slow-mixing",
      `The chains have not mixed: R-hat is ${statistics.rHat.toFixed(2)} for a typical predicted mean. Their pooled predictions are stable, but are an ensemble's more than a posterior's, so credible bands are rough. Check them with score on held-out rows.`,
    );
  }
  return { converged, statistics };
}

export const CHAIN_LABELS: Record<string, string> = {
  rHat: "R-hat of predictions",
  effectiveDraws: "Effective draws",
  chainError: "Chain error / predictive SD",
  betweenDrawShare: "Share of variance between draws",
};
