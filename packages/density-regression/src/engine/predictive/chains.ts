// Chain diagnostics on predictions. A network's weights have many symmetric modes, so theirs would mean nothing.
import { takeRows, type Matrix } from "@estimand/core-linalg";
import { effectiveSampleSize, mean, quantile, rHat, variance } from "@estimand/probability";
import { InputError, type FitContext, type Plot } from "@estimand/registry";
import * as z from "zod";
import type { Prediction } from "./law";
import { predictivePlots, probeRows } from "./plots";
import { withAnInput, type RegressionData } from "./read";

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

/** Each is a median over the predicted means of some training rows. */
export type ChainStatistics = {
  rHat: number;
  effectiveDraws: number;
  /** The Monte Carlo error of a pooled mean, in predictive standard deviations. */
  chainError: number;
  /** The share of the predictive variance that lies between draws. */
  betweenDrawShare: number;
};

export const chainsOption = z.int().min(1).max(64).default(4).describe("Markov chains, each from its own start");

export function drawsPerChain({ draws, chains }: { draws: number; chains: number }, weightCount: number): number {
  const each = Math.ceil(draws / chains);
  if (each < FEWEST_DRAWS) {
    const problem = `With ${chains} chains, ask for at least ${FEWEST_DRAWS * chains} draws.`;
    throw new InputError("bad-option", problem, "draws");
  }
  if (draws * weightCount > MOST_SAVED_NUMBERS) {
    const problem = `${draws} draws of ${weightCount} weights are more than the ${MOST_SAVED_NUMBERS} numbers that a fit may hold.`;
    throw new InputError("limit", `${problem} Keep fewer draws, with a larger thin.`, "draws");
  }
  return each;
}

/** Traces and plots of continuous responses, from `predict` on some of the training rows. */
export function inspectResponses(
  data: RegressionData,
  predict: (x: Matrix) => Iterable<Prediction>,
  level: number,
): { traces: Trace[]; plots: Plot[] } {
  const x = withAnInput(data.x);
  const probes = probeRows(x);
  const predictions = [...predict(takeRows(x, probes))];
  const traces = predictions.flatMap(({ margins }) =>
    margins.flatMap((law) => {
      const means = law.meanDraws?.();
      return means ? { means, sd: law.moments().sd } : [];
    }),
  );
  return { traces, plots: predictivePlots(predictions, probes, data, level) };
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
): { converged: boolean; statistics: ChainStatistics } {
  const median = (measure: (trace: Trace) => number): number => {
    const measured = traces.map(measure).filter((value) => !Number.isNaN(value));
    return quantile(measured, 0.5);
  };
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

export function describeLayers({ hidden, activation }: { hidden: number[]; activation: string }): string {
  return hidden.length > 0 ? `${activation} hidden layers of ${hidden.join(", ")} units` : "no hidden layer";
}
