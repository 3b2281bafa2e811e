import { sum } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import type { FindingsOf, FitContext } from "@estimand/registry";
import { CHAIN_LABELS, checkChains, describeLayers, inspectResponses } from "../engine/predictive/chains";
import { regressionModel } from "../engine/predictive/read";
import type { NetworkShape } from "./network";
import type { Options } from "./options";
import type { BetaMdnOutputs } from "./outputs";
import { marginalMeanLogLik, meanLogLik, predictRows, type Model } from "./predict";
import type { BetaMdnData } from "./read";
import type { BetaMdnSolution } from "./solve";

const SAMPLER_NAMES = {
  "sgld-adam": "stochastic gradient Langevin dynamics with Adam's scaling",
  sgld: "stochastic gradient Langevin dynamics",
  nuts: "the No-U-Turn sampler",
};

function methodsOf({ responses, problem }: BetaMdnData, shape: NetworkShape, chains: number): string {
  const { sampler, burnIn, thin, draws } = problem.schedule;
  const components =
    shape.head === "normal"
      ? "normal densities"
      : `beta densities${shape.lkjShape ? " joined by Gaussian copulas" : ""}, of prior mean concentration ${shape.concentration}, on the scale of a marginal normal mixture`;
  return (
    `The conditional distribution of ${responses.join(" and ")} was modelled as a mixture of ${shape.components} ${components}. ` +
    `Its parameters came from a neural network with ${describeLayers(shape)} and normal priors of scale ${shape.priorSd}. ` +
    (problem.tune > 0 ? `These settings were the best of ${problem.tune} on a held-out fifth of the rows. ` : "") +
    (sampler === "prior"
      ? `Predictions average ${chains * draws} draws from the prior.`
      : `Predictions average ${draws} draws, ${thin} iterations apart, from each of ${chains} chains of ${SAMPLER_NAMES[sampler]}, after ${burnIn} iterations of burn-in.`)
  );
}

export function betaMdnFindings(
  data: BetaMdnData,
  solution: BetaMdnSolution,
  { level }: Options,
  context: FitContext,
): FindingsOf<BetaMdnOutputs, Model> {
  const { x, y, schedule } = data.problem;
  const { posterior, chains, tuning } = solution;
  const divergences = sum(chains.map((chain) => chain.divergences));
  if (divergences > 0)
    context.warn(
      "divergences",
      `${divergences} NUTS trajectories diverged, so the draws may miss part of the posterior. Try a longer burn-in or a lower concentration.`,
    );
  const { traces, plots } = inspectResponses(data, (rows) => predictRows(posterior, rows), level);
  const mixing = checkChains(traces, chains.length, "Ask for a longer burn-in and more chains.", context);
  return {
    ...rowsUsed(data.frame),
    statistics: {
      logLik: x.rows * meanLogLik(posterior, x, y),
      marginalLogLik: x.rows * marginalMeanLogLik(posterior.squeeze, y),
      ...mixing.statistics,
    },
    tables: tuning && { tuning },
    plots,
    convergence: { converged: mixing.converged, iterations: schedule.burnIn + schedule.thin * schedule.draws },
    display: {
      labels: { ...CHAIN_LABELS, marginalLogLik: "Log-likelihood without covariates" },
      ...(tuning && { tables: { tuning: "Candidates, by held-out log-likelihood" } }),
      methods: methodsOf(data, posterior.shape, chains.length),
    },
    model: { ...posterior, ...regressionModel(data) },
  };
}
