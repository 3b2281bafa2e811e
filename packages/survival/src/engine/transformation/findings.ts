import {
  crossProduct,
  extent,
  fromRows,
  matrix,
  sandwich,
  sum,
  toArray,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import { print, type Design, type Formula } from "@estimand/formula";
import { chiSquaredForm, keptTerms, standardisedRow, termTests, termTestsTitle } from "@estimand/modelling";
import { mean, roundValues } from "@estimand/probability";
import {
  chiSquaredTest,
  estimableCovariates,
  FitError,
  levelOption,
  percent,
  slopeCoefficients,
  timesOption,
  type Covariates,
  type Findings,
  type FitContext,
  type OptionsOut,
  type Replicates,
  type Work,
} from "@estimand/registry";
import * as z from "zod";
import { chooseProfiles, meanProfile, type Profiles } from "../curves/profiles";
import { profileInformation, type StepEstimate } from "../intervals/maximise";
import { gridPoints, type Support } from "../intervals/support";
import { timeLabel } from "../risk-sets/follow-up";
import { keepInformed, warnOfMonotoneLikelihood } from "../regression/checks";
import type { Cohort } from "../two-phase/cohort";
import { sampleWeights, samplingVariance } from "../two-phase/sampling";
import { pathEstimates, stepBaselines, type IntervalCoxModel } from "./model";
import type { PathRules } from "./paths";
import { fittedPlot, smoothedHazardPlot } from "./plots";
import { informedColumns, problemOf, solveTransformation, type BootstrapState, type TransformationData } from "./solve";

export const analysisOptions = {
  times: timesOption("Tabulate the baseline, at covariates of 0, at these times"),
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("Of the kernel that smooths the baseline; by default, from the follow-up and the number of jumps"),
  level: levelOption,
};

/** The grid and the number of bootstrap samples that a saved fit keeps for its curves. */
const LIMIT_POINTS = 200;
const MOST_KEPT_DRAWS = 1000;
const FEW_DRAWS = 20;
const SMALL_PHASE_TWO = 300;
/** A standardised slope with more variance than this has run so far towards infinity that Newton's step is lost in rounding. */
const FLAT_VARIANCE = 1e6;

export function expectInformative(support: Support): void {
  if (support.time.length > 0) return;
  throw new FitError(
    "no-information",
    "Nobody is known to have outlived another's event, so the data say nothing of the baseline or of any covariate.",
  );
}

/** A model ready to be fitted. */
export interface Prepared {
  formula: Formula;
  cohort: Cohort;
  design: Omit<Design, "x">;
  covariates: Covariates;
  profiles: Profiles;
  data: TransformationData;
  weights: Float64Array;
  paths: PathRules;
}

/** Standardises the design, whose rows are those of `layout`, and keeps the columns that can be estimated. */
export function prepare(
  formula: Formula,
  cohort: Cohort,
  design: Design,
  layout: Omit<TransformationData, "x">,
  paths: PathRules,
  context: FitContext,
): Prepared {
  const chosen = cohort.strataLevels.length > 1 ? meanProfile(0) : chooseProfiles(design);
  const profiles = layout.segments
    ? { ...chosen, description: `${chosen.description}, all held fixed over time` }
    : chosen;
  const candidates = estimableCovariates(design, context);
  const covariates = keepInformed(candidates, informedColumns({ ...layout, x: candidates.x }), design.names, context);
  const weights = sampleWeights(cohort.sampling, cohort.sampling.weights);
  return { formula, cohort, design, covariates, profiles, data: { ...layout, x: covariates.x }, weights, paths };
}

function covarianceOfDraws(draws: Float64Array[]): Matrix {
  const center = draws[0].map((_, j) => mean(draws.map((draw) => draw[j])));
  const centred = fromRows(draws.map((draw) => draw.map((value, j) => value - center[j])));
  return crossProduct(centred, new Float64Array(draws.length).fill(1 / (draws.length - 1)));
}

type Complete = Findings<IntervalCoxModel> & Required<Pick<Findings, "statistics" | "tables" | "plots">>;

/** Fits at transformation `r`, and reports. `resample` runs the bootstrap; `display.methods` speaks only of weights and errors. */
export function* analyse(
  { formula, cohort, design, covariates, profiles, data, weights, paths }: Prepared,
  r: number,
  options: OptionsOut<typeof analysisOptions>,
  resample: (state: BootstrapState) => Work<Replicates<StepEstimate>>,
  context: FitContext,
): Work<Complete> {
  const { support } = data;
  const { sampling, isTwoPhase } = cohort;
  const fit = solveTransformation(data, weights, r);
  const { slopes, jumps, logLik, nullLogLik, converged, iterations, gap } = fit;
  if (!Number.isFinite(logLik))
    throw new FitError(
      "zero-likelihood",
      "The likelihood could not be evaluated: the transformation is too extreme for these data.",
    );
  const p = slopes.length;
  const profile = profileInformation(problemOf(data, weights, r), fit);
  const isFlat = (j: number): boolean => profile.covariance.data[j * (p + 1)] * mean(weights) > FLAT_VARIANCE;
  const diverging = [...slopes.keys()].filter(
    (j) => fit.diverging.includes(j) || (isFlat(j) && Math.abs(slopes[j]) > 1),
  );
  warnOfMonotoneLikelihood(
    diverging.map((j) => design.names[covariates.kept[j]]),
    context,
  );

  const points = gridPoints(support, LIMIT_POINTS);
  const isSound = converged && diverging.length === 0;
  const draws = isSound ? (yield* resample({ data, sampling, r, estimate: { jumps, slopes }, points })).values : [];
  if (draws.length > 0 && draws.length < FEW_DRAWS)
    context.warn("few-replicates", `${draws.length} bootstrap samples are too few for errors or limits.`);
  const isLikelihood = sampling.areCounts && !isTwoPhase;
  const analytic = (): Matrix =>
    isLikelihood ? profile.covariance : sandwich(profile.covariance, samplingVariance(sampling, profile.scores()));
  const covariance =
    p === 0 ? matrix(0, 0) : draws.length > 0 ? covarianceOfDraws(draws.map((draw) => draw.slopes)) : analytic();
  if (isSound && covariance.data.some(Number.isNaN))
    context.warn(
      "singular-information",
      "The data do not separate the coefficients from the baseline, so the estimates are not unique and have no standard errors.",
    );
  if (isTwoPhase && weights.length < SMALL_PHASE_TWO)
    context.note(`With only ${weights.length} subjects in phase two, the standard errors tend to be too small.`);
  if (!isLikelihood) context.note("The log-likelihood is weighted or clustered, so it gives no likelihood ratio test.");

  const keptDraws = draws.slice(0, MOST_KEPT_DRAWS);
  const model: IntervalCoxModel = {
    recipe: design.recipe,
    kept: covariates.kept,
    center: toArray(covariates.center),
    scale: toArray(covariates.scale),
    slopes: toArray(slopes),
    covariance: toRows(covariance),
    transformation: r,
    strata: { expressions: formula.strata.map((part) => print(part)), levels: cohort.strataLevels },
    paths,
    baselines: stepBaselines(support, jumps, points, keptDraws),
    slopeDraws: keptDraws.map((draw) => toArray(draw.slopes)),
  };
  const times = options.times ?? roundValues(0, extent(support.ends)[1], 6).filter((time) => time > 0);
  const baseline = cohort.strataLevels.flatMap((stratum, s) => {
    const estimatesAt = pathEstimates(model, s, () => [standardisedRow(model, () => 0)], options.level);
    return times.map((time) => ({ ...(stratum && { stratum }), time, ...estimatesAt(time) }));
  });
  const terms = termTests(keptTerms(design.terms, covariates.kept), slopes, covariance);
  const label = timeLabel(formula.response);
  const errors =
    draws.length > 0
      ? `${draws.length} weighted bootstrap samples`
      : isLikelihood
        ? "the curvature of the profile likelihood"
        : `a sandwich of the efficient scores${sampling.cells.length > 0 ? " that allows for the fitted weights" : ""}`;
  return {
    n: weights.length,
    dropped: cohort.dropped,
    coefficients: slopeCoefficients(design.names, covariates, slopes, covariance, options.level),
    statistics: { events: sum(cohort.intervals.right.map((end) => Number(end < Infinity))), logLik, nullLogLik },
    tests:
      p === 0
        ? []
        : [
            ...(isLikelihood ? [chiSquaredTest("likelihood ratio", Math.max(0, 2 * (logLik - nullLogLik)), p)] : []),
            chiSquaredTest("Wald", chiSquaredForm(covariance, slopes), p),
          ],
    tables: { terms, baseline, ...cohort.tables },
    plots: [
      fittedPlot(model, profiles, label, options.level),
      smoothedHazardPlot(model, options.bandwidth, label, options.level),
    ],
    convergence: { converged, iterations, gap },
    display: {
      ratio: r === 0 ? "HR" : r === 1 ? "OR" : "exp(Est.)",
      tables: {
        ...termTestsTitle(terms),
        ...(cohort.tables.sampling && { sampling: "Phase-two sampling" }),
        ...(options.times && { baseline: "Baseline, at covariates of 0" }),
      },
      labels: { nullLogLik: "... without covariates", intensityStdError: "SE" },
      methods:
        (isTwoPhase
          ? `Subjects were weighted by the inverse of their ${sampling.known ? "known" : "fitted"} probability of being in phase two. `
          : "") + `Standard errors and ${percent(options.level)} Wald intervals come from ${errors}.`,
    },
    model,
  };
}
