import { rowsUsed } from "@estimand/modelling";
import { drawColumns, percent, POSTERIOR_LABELS, presentPosterior, type FindingsOf } from "@estimand/registry";
import type { Options } from "./options";
import type { BootstrapOutputs } from "./outputs";
import type { Observed } from "./read";
import type { Drawn } from "./solve";

export type BootstrapModel = Pick<Drawn, "regression">;

const LOSSES = { normal: "least-squares", binomial: "logistic", poisson: "Poisson" };

function subjectOf({ regression }: Drawn, { statistic, family, quantile, ridge }: Options): string {
  if (!regression) return statistic ? "a user-supplied statistic" : "the minimiser of a user-supplied loss";
  const kind = quantile === undefined ? LOSSES[family] : `${quantile}-quantile`;
  return `the ${kind} regression of ${regression.response}${ridge ? `, with a ridge penalty of ${ridge},` : ""}`;
}

export function bootstrapFindings(
  { frame, law }: Observed,
  drawn: Drawn,
  options: Options,
): FindingsOf<BootstrapOutputs, BootstrapModel> {
  const { terms, values, regression } = drawn;
  const prior =
    law.priorStrength > 0
      ? `the posterior bootstrap, with a prior worth ${law.priorStrength} rows that entered as ${law.pseudoRows} pseudo-rows a draw`
      : "the Bayesian bootstrap";
  return {
    ...rowsUsed(frame),
    ...presentPosterior(terms, drawColumns(values), options.level),
    statistics: { draws: values.length, failed: options.draws - values.length },
    display: {
      tables: { posterior: "Medians and highest-density intervals" },
      labels: { ...POSTERIOR_LABELS },
      methods:
        `The posterior of ${subjectOf(drawn, options)} was sampled by ${prior}${law.clusters ? `, with one weight for each of ${law.clusters.count} clusters` : ""}. ` +
        `Estimates are the means of ${values.length} draws, with equal-tailed ${percent(options.level)} intervals.`,
    },
    model: regression ? { regression } : {},
  };
}
