import { toArray, toRows } from "@estimand/core-linalg";
import { codingOf, termTestsTitle } from "@estimand/modelling";
import { chiSquaredTest, percent, type FindingsOf, type OptionsOut, type Plot } from "@estimand/registry";
import { zeroCovariates } from "../curves/profiles";
import { roundTimes } from "../curves/step-curve";
import { countEvents } from "../intervals/read";
import { presentSlopes, printEach, waldTests } from "../regression/findings";
import { timeLabel } from "../risk-sets/follow-up";
import type { Cohort } from "../two-phase/cohort";
import type { TransformationFit } from "./fit";
import { pathEstimates, stepBaselines, type IntervalCoxModel } from "./model";
import type { TransformationOutputs } from "./outputs";
import { fittedPlot, smoothedHazardPlot } from "./plots";
import type { analysisOptions, Prepared } from "./read";

/** The bootstrap samples that a saved fit keeps for its curves. */
const MOST_KEPT_DRAWS = 1000;

function modelOf(
  { formula, cohort, design, covariates, data, paths }: Prepared,
  fit: TransformationFit,
): IntervalCoxModel {
  const draws = fit.draws.slice(0, MOST_KEPT_DRAWS);
  return {
    ...codingOf(design, covariates),
    slopes: toArray(fit.slopes),
    covariance: toRows(fit.covariance),
    transformation: fit.r,
    strata: { expressions: printEach(formula.strata), levels: cohort.strataLevels },
    paths,
    baselines: stepBaselines(data.support, fit.jumps, fit.points, draws),
    slopeDraws: draws.map((draw) => toArray(draw.slopes)),
  };
}

function methodsOf(
  { isTwoPhase, sampling }: Cohort,
  { draws, isLikelihood }: TransformationFit,
  level: number,
): string {
  const weighting = `Subjects were weighted by the inverse of their ${sampling.known ? "known" : "fitted"} probability of being in phase two. `;
  const analytic = isLikelihood
    ? "the curvature of the profile likelihood"
    : `a sandwich of the efficient scores${sampling.cells.length > 0 ? " that allows for the fitted weights" : ""}`;
  const errors = draws.length > 0 ? `${draws.length} weighted bootstrap samples` : analytic;
  return `${isTwoPhase ? weighting : ""}Standard errors and ${percent(level)} Wald intervals come from ${errors}.`;
}

export type TransformationFindings = FindingsOf<TransformationOutputs, IntervalCoxModel> & { plots: Plot[] };

/** What the transformation models share. `display.methods` speaks only of weights and errors. */
export function transformationFindings(
  prepared: Prepared,
  fit: TransformationFit,
  { times, bandwidth, level }: OptionsOut<typeof analysisOptions>,
): TransformationFindings {
  const { cohort, profiles, data } = prepared;
  const { slopes, covariance, logLik, nullLogLik, converged, iterations, gap } = fit;
  const model = modelOf(prepared, fit);
  const baseline = cohort.strataLevels.flatMap((stratum, s) => {
    const estimatesAt = pathEstimates(model, s, () => [zeroCovariates(model)], level);
    return (times ?? roundTimes(data.support.ends)).map((time) => ({
      ...(stratum && { stratum }),
      time,
      ...estimatesAt(time),
    }));
  });
  const { terms, ...estimates } = presentSlopes(prepared, slopes, covariance, level);
  const ratioTest = chiSquaredTest("likelihood ratio", Math.max(0, 2 * (logLik - nullLogLik)), slopes.length);
  const label = timeLabel(prepared.formula.response);
  return {
    n: prepared.weights.length,
    dropped: cohort.dropped,
    rows: cohort.frame.rows,
    ...estimates,
    statistics: { events: countEvents(cohort.intervals), logLik, nullLogLik },
    tests: [...(slopes.length > 0 && fit.isLikelihood ? [ratioTest] : []), ...waldTests(slopes, covariance)],
    tables: { terms, baseline, ...cohort.tables },
    plots: [fittedPlot(model, profiles, label, level), smoothedHazardPlot(model, bandwidth, label, level)],
    convergence: { converged, iterations, gap },
    display: {
      ratio: ["HR", "OR"][fit.r] ?? "exp(Est.)",
      tables: {
        ...termTestsTitle(terms),
        ...(cohort.tables.sampling && { sampling: "Phase-two sampling" }),
        ...(times && { baseline: "Baseline, at covariates of 0" }),
      },
      labels: { nullLogLik: "... without covariates", intensityStdError: "SE" },
      methods: methodsOf(cohort, fit, level),
    },
    model,
  };
}
