import { sum } from "@estimand/core-linalg";
import { InputError, parseFormula } from "@estimand/formula";
import {
  bundledData,
  defineEstimator,
  drawColumns,
  percent,
  POSTERIOR_LABELS,
  presentPosterior,
  tabulatedDraws,
} from "@estimand/registry";
import type { RegressionModel } from "../regression/design";
import { predictMeans, scoreRegression } from "../regression/predict";
import { LIKE, options } from "./options";
import { drawOwnFunction, ownDraws } from "./own-function";
import { drawRegression } from "./regression";
import { regressionDraws } from "./regression-draws";
import { readObserved } from "./rows";
import { simulator } from "./simulator";

interface BootstrapModel {
  /** Absent for your own loss or statistic. */
  regression?: RegressionModel;
}

const FEWEST_UNITS_A_TERM = 15;

function regressionOf({ regression }: BootstrapModel): RegressionModel {
  if (regression) return regression;
  throw new InputError(
    "no-predict",
    "A fit of your own loss or statistic makes no predictions. Use its table of draws.",
  );
}

/**
 * A posterior for a loss's minimiser or a statistic that does not assume a model (Lyddon, Walker and Holmes 2018).
 *
 * @throws FitError under separation, which every draw would share.
 * @example posteriorBootstrap(rows, { formula: "low ~ age + smoke", family: "binomial" }).tables.draws
 */
export const posteriorBootstrap = defineEstimator({
  id: "posterior-bootstrap",
  title: "Posterior bootstrap",
  summary:
    "Draws from the posterior of a mean, a quantile, a regression or your own loss or statistic, without assuming that the model is true. " +
    "Each draw refits under random Dirichlet weights. A prior is stated as plausible data; with none, this is the Bayesian bootstrap.",
  citation:
    "Fong, E., Lyddon, S. and Holmes, C. (2019). Scalable nonparametric sampling from multimodal posteriors with the posterior bootstrap. ICML. Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.",
  options,
  tasks: [regressionDraws, ownDraws],
  example: {
    description: "Risk factors for low birth weight",
    data: bundledData("birthwt.csv", "Hosmer and Lemeshow (1989)", () => import("../data/birthwt.csv?raw")),
    options: { formula: "low ~ age + lwt + smoke + ht", family: "binomial" },
  },
  simulator,

  *fit(table, options, context) {
    const isOwn = options.loss !== undefined || options.statistic !== undefined;
    const formula = parseFormula(
      options.formula,
      table,
      isOwn
        ? { like: "~ x + y", response: false, specials: ["cluster"] }
        : { like: `${LIKE}, or y ~ 1 for a mean`, response: true, specials: ["cluster", "offset"] },
    );
    const { frame, law } = readObserved(table, formula, options);
    const { terms, values, subject, regression } = yield* (isOwn ? drawOwnFunction : drawRegression)(
      frame,
      formula,
      law,
      options,
      context,
    );
    const units = law.clusters?.count ?? (law.counts ? sum(law.counts) : frame.n);
    if (units + law.priorStrength < FEWEST_UNITS_A_TERM * (isOwn ? 2 : terms.length + 1)) {
      context.warn(
        "small-sample",
        `With only ${units} ${law.clusters ? "clusters" : "rows"}, the intervals are likely too short: reweighting shows no more variation than the data do.`,
      );
    }
    const prior =
      law.priorStrength > 0
        ? `the posterior bootstrap, with a prior worth ${law.priorStrength} rows that entered as ${law.pseudoRows} pseudo-rows a draw`
        : "the Bayesian bootstrap";
    const model: BootstrapModel = regression ? { regression } : {};
    return {
      n: frame.n,
      dropped: frame.dropped,
      ...presentPosterior(terms, drawColumns(values), options.level),
      statistics: { draws: values.length, failed: options.draws - values.length },
      display: {
        tables: { posterior: "Medians and highest-density intervals" },
        labels: { ...POSTERIOR_LABELS },
        methods:
          `The posterior of ${subject} was sampled by ${prior}${law.clusters ? `, with one weight for each of ${units} clusters` : ""}. ` +
          `Estimates are the means of ${values.length} draws, with equal-tailed ${percent(options.level)} intervals.`,
      },
      model,
    };
  },

  predict(fit, table) {
    const regression = regressionOf(fit.model);
    return predictMeans(regression, tabulatedDraws(fit, regression.terms), table, fit.options.level);
  },
  score(fit, table) {
    const regression = regressionOf(fit.model);
    return scoreRegression(regression, tabulatedDraws(fit, regression.terms), table, fit.options.quantile);
  },
});
