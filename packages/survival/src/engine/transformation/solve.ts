import { addScaled, argsort, crossProduct, independentColumns, matrix, sum, take } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { breslowProblem, solveCox, toleranceFor } from "../cox/solve";
import { fixedCovariateProblem } from "../intervals/fixed-covariates";
import { maximiseSteps, type StepEstimate, type StepFit } from "../intervals/maximise";
import { perturbWeights } from "../intervals/multipliers";
import type { StepProblem } from "../intervals/problem";
import type { SegmentCovariates, Segments } from "../intervals/segments";
import { startingHazard } from "../intervals/start";
import { EXACT, INTERVAL, type Support } from "../intervals/support";
import { untransformJumps } from "../intervals/transformation";
import { varyingCovariateProblem } from "../intervals/varying-covariates";
import { relativeRisks, visitTerms } from "../risk-sets/partial-likelihood";
import { sampleWeights, type Sampling } from "../two-phase/sampling";

/** `x` has a row for each segment, or for each subject where there are none. */
export interface TransformationData extends SegmentCovariates {
  support: Support;
  segments?: Segments;
}

export function problemOf(data: TransformationData, weights: Float64Array, r: number): StepProblem {
  const { support, segments, x } = data;
  return segments
    ? varyingCovariateProblem(support, segments, data, weights, r)
    : fixedCovariateProblem(support, x, weights, r);
}

/** The columns that vary among the rows which share a baseline's jumps. */
export function informedColumns({ support, segments, x }: TransformationData): number[] {
  const { rows, cols: p } = x;
  const [from, to] = segments ? [segments.from, segments.to] : [support.first, support.upper];
  const isPointwise = from.every((point, i) => to[i] <= point + 1);
  const group = segments && !isPointwise ? segments.subject.map((i) => support.first[i]) : from;
  const counts = new Float64Array(support.time.length + 1);
  const totals = matrix(counts.length, p);
  const isUsed = new Float64Array(rows);
  for (let i = 0; i < rows; i++) {
    if (to[i] === from[i]) continue;
    counts[group[i]] += isUsed[i] = 1;
    for (let j = 0; j < p; j++) totals.data[group[i] * p + j] += x.data[i * p + j];
  }
  const shares = counts.map((count) => count && 1 / count);
  const within = crossProduct(x, isUsed);
  addScaled(within.data, -1, crossProduct(totals, shares).data);
  return independentColumns(within, 1e-10, new Float64Array(p).fill(rows));
}

/** With proportional hazards and no intervals the likelihood is Breslow's, which the risk-set engine maximises. */
function breslowEstimate(
  { support, segments, x }: TransformationData,
  subjectWeights: Float64Array,
): StepEstimate | undefined {
  const time = new Float64Array(segments ? segments.to : support.upper);
  const start = new Float64Array(segments ? segments.from : support.first);
  const status = segments ? segments.inside : support.kind.map((kind) => Number(kind === EXACT));
  const weights = segments ? take(subjectWeights, segments.subject) : subjectWeights;
  const followUp = { start, time, status, order: argsort(time) };
  const { problem, slopes, diverging } = solveCox(breslowProblem(followUp, x, weights));
  if (slopes.length < x.cols || diverging.length > 0) return undefined;
  const jumps = new Float64Array(support.time.length);
  const { risk, shift } = relativeRisks(problem, slopes);
  visitTerms(problem, risk, (t, weight, riskSum) => {
    jumps[problem.sets.eventTimes[t] - 1] = (weight / riskSum) * Math.exp(-shift);
  });
  return { jumps, slopes };
}

/** Fits the baseline alone, and then everything. */
export function solveTransformation(
  data: TransformationData,
  weights: Float64Array,
  r: number,
): StepFit & { nullLogLik: number } {
  const { support, x, spread } = data;
  const problem = problemOf(data, weights, r);
  const tolerance = toleranceFor(weights);
  const jumps = untransformJumps(startingHazard(support, weights), support.starts, r);
  const plain = maximiseSteps(problem, { jumps, slopes: new Float64Array(x.cols) }, { tolerance, holdSlopes: true });
  const isBreslow = r === 0 && !spread && !support.kind.includes(INTERVAL);
  const fit =
    x.cols > 0 ? maximiseSteps(problem, (isBreslow && breslowEstimate(data, weights)) || plain, { tolerance }) : plain;
  return { ...fit, nullLogLik: plain.converged ? plain.logLik : NaN };
}

export interface BootstrapState {
  data: TransformationData;
  sampling: Sampling;
  r: number;
  estimate: StepEstimate;
  /** A replicate keeps its baseline's rise up to each of these points. */
  points: Int32Array;
}

/** One replicate of the weighted bootstrap, with selection refitted (Cheng 2024, section 2.4). */
export function refit(
  { data, sampling, r, estimate, points }: BootstrapState,
  random: Random,
  covariatesFor?: (weights: Float64Array, cohortWeights: Float64Array) => SegmentCovariates,
): StepEstimate {
  const cohortWeights = perturbWeights(sampling, random);
  const weights = sampleWeights(sampling, cohortWeights);
  const problem = problemOf({ ...data, ...covariatesFor?.(weights, cohortWeights) }, weights, r);
  const { jumps, slopes, converged } = maximiseSteps(problem, estimate, { tolerance: 1e5 * toleranceFor(weights) });
  if (!converged) throw new FitError("not-converged", "The fit did not converge.");
  return {
    slopes,
    jumps: Float64Array.from(points, (point, k) => sum(jumps.subarray(k > 0 ? points[k - 1] + 1 : 0, point + 1))),
  };
}
