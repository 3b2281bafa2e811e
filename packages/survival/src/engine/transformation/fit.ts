import { crossProduct, diagonalOf, fromRows, sandwich, type Matrix } from "@estimand/core-linalg";
import { mean } from "@estimand/probability";
import { FitError, type FitContext, type Replicates, type Work } from "@estimand/registry";
import { profileInformation, type StepEstimate, type StepFit } from "../intervals/maximise";
import { gridPoints } from "../intervals/support";
import { checkIdentified, warnOfMonotoneLikelihood } from "../regression/checks";
import { samplingVariance } from "../two-phase/sampling";
import type { Prepared } from "./read";
import { problemOf, solveTransformation, type BootstrapState } from "./solve";

/** The grid on which a bootstrap sample's baseline is kept. */
const LIMIT_POINTS = 200;
const FEW_DRAWS = 20;
const SMALL_PHASE_TWO = 300;
/** A standardised slope with more variance than this has run so far towards infinity that Newton's step is lost in rounding. */
const FLAT_VARIANCE = 1e6;

export interface TransformationFit extends StepFit {
  r: number;
  nullLogLik: number;
  covariance: Matrix;
  /** The bootstrap samples, with their baselines' rises up to each of the `points`. */
  draws: StepEstimate[];
  points: Int32Array;
  /** Whether the rows are independent and unweighted but for counts, so that `logLik` is a likelihood. */
  isLikelihood: boolean;
}

/** Fits at transformation `r`, with errors from the bootstrap that `resample` runs where it has any samples. */
export function* fitTransformation(
  prepared: Prepared,
  r: number,
  resample: (state: BootstrapState) => Work<Replicates<StepEstimate>>,
  context: FitContext,
): Work<TransformationFit> {
  const { cohort, design, covariates, data, weights } = prepared;
  const { sampling } = cohort;
  const fit = solveTransformation(data, weights, r);
  if (!Number.isFinite(fit.logLik))
    throw new FitError(
      "zero-likelihood",
      "The likelihood could not be evaluated: the transformation is too extreme for these data.",
    );
  const { jumps, slopes } = fit;
  const profile = profileInformation(problemOf(data, weights, r), fit);
  const variances = diagonalOf(profile.covariance);
  const isFlat = (j: number): boolean => variances[j] * mean(weights) > FLAT_VARIANCE && Math.abs(slopes[j]) > 1;
  const names = covariates.kept.map((column) => design.names[column]);
  const diverging = names.filter((_, j) => fit.diverging.includes(j) || isFlat(j));
  if (names.length > 0) warnOfMonotoneLikelihood(diverging, context);

  const points = gridPoints(data.support, LIMIT_POINTS);
  const isSound = fit.converged && diverging.length === 0;
  const draws = isSound ? (yield* resample({ data, sampling, r, estimate: { jumps, slopes }, points })).values : [];
  const isLikelihood = sampling.areCounts && !cohort.isTwoPhase;
  let { covariance } = profile;
  if (slopes.length > 0 && draws.length > 0) covariance = covarianceOfDraws(draws.map((draw) => draw.slopes));
  else if (slopes.length > 0 && !isLikelihood)
    covariance = sandwich(covariance, samplingVariance(sampling, profile.scores()));
  const fitted = { ...fit, r, covariance, draws, points, isLikelihood };
  checkErrors(prepared, fitted, isSound, context);
  return fitted;
}

function checkErrors(
  { cohort, weights }: Prepared,
  fit: TransformationFit,
  isSound: boolean,
  context: FitContext,
): void {
  if (fit.draws.length > 0 && fit.draws.length < FEW_DRAWS)
    context.warn("few-replicates", `${fit.draws.length} bootstrap samples are too few for errors or limits.`);
  if (isSound)
    checkIdentified(
      fit.covariance,
      "The data do not separate the coefficients from the baseline, so the estimates are not unique and have no standard errors.",
      context,
    );
  if (cohort.isTwoPhase && weights.length < SMALL_PHASE_TWO)
    context.note(`With only ${weights.length} subjects in phase two, the standard errors tend to be too small.`);
  if (!fit.isLikelihood)
    context.note("The log-likelihood is weighted or clustered, so it gives no likelihood ratio test.");
}

function covarianceOfDraws(draws: Float64Array[]): Matrix {
  const center = draws[0].map((_, j) => mean(draws.map((draw) => draw[j])));
  const centred = fromRows(draws.map((draw) => draw.map((value, j) => value - center[j])));
  return crossProduct(centred, new Float64Array(draws.length).fill(1 / (draws.length - 1)));
}
