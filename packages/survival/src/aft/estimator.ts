import { INTERCEPT } from "@estimand/formula";
import { declareOutputs, defineEstimator, FitError, type FitContext } from "@estimand/registry";
import { lung } from "../data/datasets";
import { checkIdentified, warnOfMonotoneLikelihood } from "../engine/regression/checks";
import { aftFindings } from "./findings";
import { aftOptions } from "./options";
import type { AftOutputs } from "./outputs";
import { predictAft, predictOptions } from "./predict";
import { readAft, type AftData } from "./read";
import { simulator } from "./simulator";
import { solveAft, type AftSolution } from "./solve";

/**
 * The accelerated failure time model ln T = x'β + σ ε, as R's `survreg`. A positive coefficient means later events.
 *
 * @throws InputError when there are no events, or one at time 0.
 * @example aft(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm", distribution: "lognormal" })
 */
export const aft = defineEstimator({
  id: "aft",
  title: "Accelerated failure time regression",
  summary:
    "Estimates how covariates stretch or shrink the time to an event, under a Weibull, exponential, lognormal or " +
    "log-logistic law. Times may be exact, or right-, left- or interval-censored. Predicts quantiles and survival.",
  citation:
    "Kalbfleisch, J. D. and Prentice, R. L. (2002). The Statistical Analysis of Failure Time Data, 2nd edition. Wiley.",
  options: aftOptions,
  outputs: declareOutputs<AftOutputs>(),
  example: {
    description: "Survival in advanced lung cancer",
    data: lung,
    options: { formula: "Surv(time, status) ~ age + sex + ph.ecog" },
  },
  simulator,

  fit(table, options, context) {
    const data = readAft(table, options, context);
    const solution = solveAft(data.problem, data.variance === "robust" ? { clusters: data.clusters } : undefined);
    checkAft(data, solution, context);
    return aftFindings(data, solution, options);
  },

  predictOptions,
  predict: (fit, table, asked) => predictAft(fit.model, fit.options.level, table, asked),
});

function checkAft({ design, covariates: { kept } }: AftData, solution: AftSolution, context: FitContext): void {
  const { diverging, logLik, scale, converged, covariance } = solution;
  if (diverging.includes(kept.length + 1) || !Number.isFinite(logLik) || scale < 1e-10)
    throw new FitError(
      "no-scale",
      "The scale runs to 0 or to infinity: the times are fitted exactly, or say nothing of their spread. Use fewer terms, or the exponential law.",
    );
  const runaway = diverging.filter((j) => j > 0).map((j) => design.names[kept[j - 1]]);
  warnOfMonotoneLikelihood(runaway.length === 0 && diverging.length > 0 ? [INTERCEPT] : runaway, context);
  if (converged)
    checkIdentified(covariance, "The data do not determine every parameter, so there are no standard errors.", context);
}
