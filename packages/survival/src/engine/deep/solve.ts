import {
  addScaled,
  crossProduct,
  indexRange,
  indicesWhere,
  inverseOrNaN,
  matrix,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  submatrix,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import { maximiseBounded, type BoundedPoint } from "@estimand/optim";
import { sideBySide } from "../regression/side-by-side";
import { BETWEEN, RowTerms, type Outcomes } from "./likelihood";

/**
 * A normal prior of standard deviation 100 on the increments and the adjusting slopes. It moves no printed digit of a
 * regular fit, and keeps them finite where no event comes before the first visits or an adjuster is aliased.
 */
const RIDGE = 1e-4;
const TOLERANCE = 1e-9;
const MOST_ITERATIONS = 100;

/** The proportional hazards model that is linear in `x`, whose slopes after the first `unpenalised` only adjust. */
export interface LinearProblem {
  outcomes: Outcomes;
  x: Matrix;
  unpenalised: number;
}

export interface LinearFit {
  /** The baseline's level and increments, and then the slopes. */
  parameters: Float64Array;
  logLik: number;
  /** Each row's log cumulative hazard at its anchor, and its rise over the interval. */
  levels: Float64Array;
  gaps: Float64Array;
  information: Matrix;
  /** The Newton step that would come next. */
  step: Float64Array;
  converged: boolean;
  iterations: number;
  gap: number;
}

function ridgesOf({ outcomes, x, unpenalised }: LinearProblem): Float64Array {
  const size = outcomes.anchor.cols;
  return new Float64Array(size + x.cols).fill(RIDGE, 1, size).fill(RIDGE, size + unpenalised);
}

type Point = BoundedPoint & Pick<LinearFit, "logLik" | "levels" | "gaps">;

/** The objective. Derivatives are those of the point evaluated last. */
export function linearObjective(problem: LinearProblem): (parameters: Float64Array) => Point {
  const { kinds, weights, anchor, gap } = problem.outcomes;
  const design = sideBySide(anchor, problem.x);
  const ridges = ridgesOf(problem);
  const gapped = indicesWhere(kinds.length, (i) => kinds[i] >= BETWEEN);
  const gappedDesign = takeRows(design, gapped);
  const gappedGap = takeRows(gap, gapped);
  const [levelScores, levelInformation] = [0, 1].map(() => new Float64Array(kinds.length));
  const [gapScores, crossInformation, gapInformation] = [0, 1, 2].map(() => new Float64Array(gapped.length));
  const terms = new RowTerms();
  const size = anchor.cols;
  const count = design.cols;

  const derivatives = (parameters: Float64Array): ReturnType<Point["derivatives"]> => {
    const gradient = multiplyTransposedVector(design, levelScores);
    const information = crossProduct(design, levelInformation);
    if (gapped.length > 0) {
      addScaled(gradient.subarray(0, size), 1, multiplyTransposedVector(gappedGap, gapScores));
      const cross = multiplyTransposed(gappedGap, gappedDesign, crossInformation).data;
      const own = crossProduct(gappedGap, gapInformation).data;
      for (let j = 0; j < size; j++) {
        for (let k = 0; k < count; k++) {
          information.data[j * count + k] += cross[j * count + k] + (k < size ? own[j * size + k] : 0);
          information.data[k * count + j] += cross[j * count + k];
        }
      }
    }
    ridges.forEach((ridge, j) => {
      gradient[j] -= ridge * parameters[j];
      information.data[j * count + j] += ridge;
    });
    return { gradient, information };
  };

  return (parameters) => {
    const levels = multiplyVector(design, parameters);
    const gaps = gapped.length > 0 ? multiplyVector(gap, parameters.subarray(0, size)) : new Float64Array(kinds.length);
    let logLik = 0;
    for (let i = 0, k = 0; i < kinds.length; i++) {
      const weight = weights[i];
      logLik += weight * terms.at(kinds[i], levels[i], gaps[i]).value;
      levelScores[i] = weight * terms.levelScore;
      levelInformation[i] = weight * terms.levelInformation;
      if (kinds[i] < BETWEEN) continue;
      gapScores[k] = weight * terms.gapScore;
      crossInformation[k] = weight * terms.crossInformation;
      gapInformation[k++] = weight * terms.gapInformation;
    }
    const objective = logLik - 0.5 * ridges.reduce((total, ridge, j) => total + ridge * parameters[j] ** 2, 0);
    return { parameters, logLik, levels, gaps, objective, derivatives: () => derivatives(parameters) };
  };
}

/** Newton's method on the concave likelihood. `start` may be short: the other slopes then start at 0. */
export function fitLinear(problem: LinearProblem, start?: ArrayLike<number>, tolerance: number = TOLERANCE): LinearFit {
  const evaluate = linearObjective(problem);
  const size = problem.outcomes.anchor.cols;
  const cold = new Float64Array(size + problem.x.cols).fill(3 / size, 1, size).fill(-2, 0, 1);
  const warm = new Float64Array(cold.length);
  warm.set(start ?? cold);
  let first = evaluate(warm);
  if (!Number.isFinite(first.objective)) first = evaluate(cold);
  const { at, information, step, gain, converged, iterations } = maximiseBounded(evaluate, first, {
    isBounded: (j) => j > 0 && j < size,
    method: "active-set",
    tolerance,
    maxIterations: MOST_ITERATIONS,
  });
  const { parameters, logLik, levels, gaps } = at;
  return { parameters, logLik, levels, gaps, information, step, converged, iterations, gap: Math.max(0, gain) };
}

/** One of `RowTerms` for each row at a fit, without the row's weight. */
export function rowTerms(
  { kinds }: Outcomes,
  { levels, gaps }: Pick<LinearFit, "levels" | "gaps">,
  term: Exclude<keyof RowTerms, "at">,
): Float64Array {
  const terms = new RowTerms();
  return levels.map((level, i) => terms.at(kinds[i], level, gaps[i])[term]);
}

/** Each row's score for every parameter, without the row's weight. */
export function rowScores({ outcomes, x }: LinearProblem, fit: LinearFit): Matrix {
  const scores = sideBySide(outcomes.anchor, x);
  const ofLevel = rowTerms(outcomes, fit, "levelScore");
  const ofGap = rowTerms(outcomes, fit, "gapScore");
  const size = outcomes.gap.cols;
  for (let i = 0, at = 0; i < scores.rows; i++) {
    for (let j = 0; j < scores.cols; j++, at++)
      scores.data[at] = ofLevel[i] * scores.data[at] + (j < size ? ofGap[i] * outcomes.gap.data[i * size + j] : 0);
  }
  return scores;
}

/**
 * The covariance of the parameters; NaN where the information is singular. `model` inverts the observed information,
 * with increments of 0 held there. `paper` inverts the outer products of the scores, which is the projection of Du et
 * al. (2024, section 3) on the spline and the adjusters.
 */
export function covarianceOf(problem: LinearProblem, fit: LinearFit, variance: "model" | "paper"): Matrix {
  const count = fit.parameters.length;
  const size = problem.outcomes.anchor.cols;
  let { information } = fit;
  let free = indicesWhere(count, (j) => j === 0 || j >= size || fit.parameters[j] > 0);
  if (variance === "paper") {
    information = crossProduct(rowScores(problem, fit), problem.outcomes.weights);
    ridgesOf(problem).forEach((ridge, j) => (information.data[j * count + j] += ridge));
    free = indexRange(count);
  }
  const inverse = inverseOrNaN(submatrix(information, free));
  const covariance = matrix(count, count);
  free.forEach((j, a) => free.forEach((k, b) => (covariance.data[j * count + k] = inverse.data[a * free.length + b])));
  return covariance;
}
