import {
  addScaled,
  cholesky,
  columnsOf,
  countAtMost,
  crossProduct,
  diagonalOf,
  dot,
  independentColumns,
  indexRange,
  matrix,
  multiplyVector,
  rowOf,
  solveLower,
  submatrix,
  sum,
  take,
  tally,
  type Matrix,
} from "@estimand/core-linalg";
import { monteCarloP, sample, standardDeviation } from "@estimand/probability";
import { defineTask, FitError, replicates, type Test, type Work } from "@estimand/registry";
import {
  linearObjective,
  rowScores,
  rowTerms,
  sideBySide,
  type Cohort,
  type EffectsFit,
} from "@estimand/survival/deep";
import { cutPoints } from "./candidates";
import type { ChangeOptions } from "./options";
import type { ChangeData } from "./read";
import type { Located } from "./solve";
import { bandsOf, directionCount, largestForm, supStatistic, type SupData } from "./sup-statistic";

const CUTS = 5;
const MOST_DIRECTIONS = 100;

function singularScores(problem: string): FitError {
  return new FitError("singular-information", `${problem} Use the permutation test, or none.`);
}

export const permuteSup = defineTask("permutation", (data: SupData) => {
  const statistic = supStatistic(data);
  const bands = bandsOf(data);
  return (_, random) => statistic(random.shuffle(bands.slice()));
});

/** Scores for each threshold in turn: those of the `p` linear covariates, and then the directions'. */
interface Projected {
  p: number;
  width: number;
  covariance: Matrix;
}

function supOfScores({ p, width, covariance }: Projected): (scores: Float64Array) => number {
  const blocks = Array.from({ length: covariance.cols / width }, (_, k) => {
    const columns = indexRange(width).map((j) => k * width + j);
    const x = columns.subarray(0, p);
    const f = columns.subarray(p);
    return { xx: submatrix(covariance, x), fx: submatrix(covariance, f, x), ff: take(diagonalOf(covariance), f) };
  });
  const formAt = (scores: Float64Array, k: number): number => {
    const own = scores.subarray(k * width, (k + 1) * width);
    return largestForm({ ...blocks[k], x: own.subarray(0, p), f: own.subarray(p) });
  };
  return (scores) => Math.max(...blocks.map((_, k) => formAt(scores, k)));
}

/** Scores under normal multipliers are jointly normal, so a draw needs their covariance and never visits the rows. */
export const multiplySup = defineTask("multiplier", (projected: Projected) => {
  const { cols, data } = projected.covariance;
  // Directions may repeat one another; the jitter is far below the tolerance at which `largestForm` skips them.
  const jittered = data.map((value, at) => (at % (cols + 1) === 0 ? value * (1 + 1e-9) + 1e-300 : value));
  const lower = cholesky(matrix(cols, cols, jittered));
  const statistic = supOfScores(projected);
  return (_, random) => {
    if (!lower) throw singularScores("The scores of the sup test have no covariance.");
    const noise = sample(cols, () => random.normal());
    return statistic(multiplyVector(lower, noise));
  };
});

function supData(cohort: Cohort, by: Float64Array, thresholds: number[], nullFit: EffectsFit): SupData {
  const { linear, nonlinear, outcomes } = cohort;
  const { center, scale } = cohort.codings.linear;
  const p = linear.cols;
  const x = { ...linear, data: linear.data.map((value, at) => value + center[at % p] / scale[at % p]) };
  const count = Math.max(1, Math.min(CUTS, Math.floor(MOST_DIRECTIONS / nonlinear.cols)));
  // A step in the threshold variable itself is the alternative, and must not be projected away.
  const isThresholdVariable = (column: Float64Array): boolean =>
    standardDeviation(addScaled(by.slice(), -dot(by, column) / by.length, column)) < 1e-6 * standardDeviation(by);
  const covariates = columnsOf(nonlinear)
    .filter((column) => !isThresholdVariable(column))
    .map((column) => {
      const cuts = cutPoints(column, outcomes.weights, count).filter((cut) => column.some((value) => value < cut));
      if (cuts.length === 0) cuts.push(tally(column).values[1]);
      return { cells: Uint8Array.from(column, (value) => countAtMost(cuts, value)), cuts: cuts.length };
    });
  return { scores: rowTerms(outcomes, nullFit.fit, "levelScore"), x, by, thresholds, covariates };
}

/**
 * The test's scores less their regression on those of the null model and of each direction in all rows. What the null
 * fit took up, and what it missed in the nonlinear covariates, then drops out.
 */
function projectScores(data: SupData, { problem, fit }: EffectsFit): Projected & { scores: Float64Array } {
  const { x, covariates, thresholds } = data;
  const { weights } = problem.outcomes;
  const width = x.cols + directionCount(data);
  const bands = bandsOf(data);
  // The first block is for all rows, and the others are for those above each threshold.
  const blocks = matrix(x.rows, (thresholds.length + 1) * width);
  for (let i = 0; i < x.rows; i++) {
    const row = rowOf(blocks, i);
    let at = 0;
    for (; at < x.cols; at++) row[at] = x.data[i * x.cols + at];
    for (const { cells, cuts } of covariates) for (let cut = 0; cut < cuts; cut++) row[at++] = Number(cells[i] <= cut);
    row[at] = 1;
    for (let band = 1; band <= bands[i]; band++) row.copyWithin(band * width, 0, width);
  }
  const wider = { outcomes: problem.outcomes, x: sideBySide(problem.x, blocks), unpenalised: Infinity };
  const parameters = new Float64Array(fit.parameters.length + blocks.cols);
  parameters.set(fit.parameters);
  const { gradient: totals, information: gram } = linearObjective(wider)(parameters).derivatives();
  // Where nearly all of a cell have one outcome, either estimate of the variance alone can be far too small.
  crossProduct(rowScores(wider, fit), weights).data.forEach(
    (value, at) => (gram.data[at] = (gram.data[at] + value) / 2),
  );
  const count = thresholds.length * width;
  const tested = indexRange(count).map((j) => gram.cols - count + j);
  const nuisance = independentColumns(submatrix(gram, indexRange(gram.cols - count)), 1e-7);
  const lower = cholesky(submatrix(gram, nuisance));
  if (!lower) throw singularScores("The null model's scores are singular.");
  const shared = submatrix(gram, tested, nuisance);
  for (let j = 0; j < count; j++) solveLower(lower, rowOf(shared, j));
  const scores = addScaled(take(totals, tested), -1, multiplyVector(shared, solveLower(lower, take(totals, nuisance))));
  const raw = submatrix(gram, tested);
  const residual = (j: number, k: number): number => raw.data[j * count + k] - dot(rowOf(shared, j), rowOf(shared, k));
  const isLeft = Array.from(tested, (_, j) => residual(j, j) > 1e-4 * raw.data[j * count + j]);
  const n = sum(weights);
  const covariance = matrix(count, count);
  for (let j = 0; j < count; j++) {
    for (let k = 0; k <= j; k++) {
      if (isLeft[j] && isLeft[k])
        covariance.data[j * count + k] = covariance.data[k * count + j] =
          (residual(j, k) * n) / Math.max(1, n - nuisance.length);
    }
  }
  return { p: x.cols, width, covariance, scores };
}

/** The sup score test of no change, from the fit without one. */
export function* supTest(
  { cohort, by, thresholds }: ChangeData,
  { at, nullFit }: Located,
  { test, nullDraws }: ChangeOptions,
): Work<Test | undefined> {
  if (test === "none" || !nullFit) return undefined;
  const data = supData(cohort, by, thresholds.length > 0 ? thresholds : [at], nullFit);
  const result = (statistic: number, { values }: { values: number[] }): Test => {
    return { name: "Sup score", statistic, df: NaN, pValue: statistic > 0 ? monteCarloP(statistic, values) : NaN };
  };
  if (test === "permutation")
    return result(supStatistic(data)(bandsOf(data)), yield* replicates(permuteSup, data, nullDraws));
  const { scores, ...projected } = projectScores(data, nullFit);
  return result(supOfScores(projected)(scores), yield* replicates(multiplySup, projected, nullDraws));
}
