// Models of one column given others. Each is fitted once and then drawn from, with fresh parameters in every draw.
import {
  addScaled,
  argsort,
  cholesky,
  choleskySolve,
  countAtMost,
  countBelow,
  crossProduct,
  extent,
  independentColumns,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  solveLowerTransposed,
  take,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import { fitGlm, type GlmFit } from "@estimand/optim";
import { logistic, mean, sample, standardDeviation, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import type { Gaps } from "./incomplete";

/** Draws a value for each row of the predictors to impute for. */
export type Draw = (random: Random) => Float64Array;

/** Predictors where the column was seen, its values there, and predictors where it was not. Column 0 is the intercept. */
export type Imputer = (seen: Matrix, y: Float64Array, unseen: Matrix) => Draw;

const DONORS = 5;
/** Fitted values of a standardised column that are closer than this differ by rounding alone. */
const TIED_WITHIN = 1e-10;

function factorise(information: Matrix): Matrix {
  const lower = cholesky(information);
  if (lower) return lower;
  throw new FitError("singular-imputation", "The imputation model is singular. Use fewer auxiliary variables.");
}

/** A draw from N(center, scale² × information⁻¹), given the factor of the information. */
function drawAbout(center: Float64Array, lower: Matrix, scale: number, random: Random): Float64Array {
  return addScaled(center.slice(), scale, solveLowerTransposed(lower, random.fillNormal(new Float64Array(lower.cols))));
}

/** Leaves out predictors that are constant or collinear in the rows seen, and any that would leave no residual. */
function onEstimable(imputer: Imputer): Imputer {
  return (seen, y, unseen) => {
    const kept = independentColumns(crossProduct(seen), 1e-8).slice(0, Math.max(1, seen.rows - 1));
    return kept.length === seen.cols
      ? imputer(seen, y, unseen)
      : imputer(takeColumns(seen, kept), y, takeColumns(unseen, kept));
  };
}

/** Least squares, with draws of the coefficients and the residual scale from their posterior. */
function linearPosterior(
  x: Matrix,
  y: Float64Array,
  df: number,
): { fitted: Float64Array; draw(random: Random): { slopes: Float64Array; scale: number } } {
  const lower = factorise(crossProduct(x));
  const estimate = choleskySolve(lower, multiplyTransposedVector(x, y));
  const fitted = multiplyVector(x, estimate);
  let squares = 0;
  for (let i = 0; i < y.length; i++) squares += (y[i] - fitted[i]) ** 2;
  return {
    fitted,
    draw(random) {
      const scale = Math.sqrt(squares / random.chiSquared(Math.max(1, df)));
      return { slopes: drawAbout(estimate, lower, scale, random), scale };
    },
  };
}

/** The position in `sorted` of one of the values nearest to `target`, with ties broken at random. */
export function pickDonor(sorted: Float64Array, target: number, random: Random): number {
  let above = countBelow(sorted, target);
  let below = above - 1;
  let chosen = 0;
  for (let steps = random.integer(Math.min(DONORS, sorted.length)); steps >= 0; steps--) {
    const goesDown = above === sorted.length || (below >= 0 && target - sorted[below] < sorted[above] - target);
    chosen = goesDown ? below-- : above++;
  }
  const first = countBelow(sorted, sorted[chosen] - TIED_WITHIN);
  return first + random.integer(countAtMost(sorted, sorted[chosen] + TIED_WITHIN) - first);
}

/** Predictive mean matching (Little 1988): drawn predictions for the gaps are matched to the donors' fitted values. */
export const matchingImputer: Imputer = onEstimable((seen, y, unseen) => {
  const posterior = linearPosterior(seen, y, seen.rows - seen.cols);
  const order = argsort(posterior.fitted);
  const sorted = take(posterior.fitted, order);
  const donated = take(y, order);
  return (random) =>
    multiplyVector(unseen, posterior.draw(random).slopes).map((target) => donated[pickDonor(sorted, target, random)]);
});

/**
 * The multivariate normal model's exact posterior draw, where this column alone has gaps. Under Jeffreys' prior the
 * residual variance has one degree of freedom fewer than the rows seen (Schafer 1997, section 6.5).
 */
export const normalImputer: Imputer = onEstimable((seen, y, unseen) => {
  const posterior = linearPosterior(seen, y, seen.rows - 1);
  return (random) => {
    const { slopes, scale } = posterior.draw(random);
    return multiplyVector(unseen, slopes).map((center) => center + scale * random.normal());
  };
});

/** Adds the light pseudo-rows of White, Daniel and Royston (2010), four for each predictor, which rule out separation. */
function augment(seen: Matrix, y: Float64Array, unseen: Matrix): { x: Matrix; y: Float64Array; weights: Float64Array } {
  const { rows, cols } = seen;
  const extra = Math.max(2, 4 * (cols - 1));
  const x = matrix(rows + extra, cols);
  x.data.set(seen.data);
  const values = new Float64Array(rows + unseen.rows);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) values[i] = seen.data[i * cols + j];
    for (let i = 0; i < unseen.rows; i++) values[rows + i] = unseen.data[i * cols + j];
    const center = mean(values);
    const step = standardDeviation(values) / 2;
    const [low, high] = extent(values);
    for (let k = 0; k < extra; k++) {
      const sign = k & 2 ? 1 : -1;
      const shift = k >> 2 === j - 1 ? sign * step : 0;
      x.data[(rows + k) * cols + j] = Math.min(high, Math.max(low, center + shift));
    }
  }
  return {
    x,
    y: sample(x.rows, (i) => (i < rows ? y[i] : (i - rows) % 2)),
    weights: new Float64Array(x.rows).fill(1).fill(cols / extra, rows),
  };
}

export function fitLogistic(seen: Matrix, y: Float64Array, unseen: Matrix): GlmFit {
  const augmented = augment(seen, y, unseen);
  return fitGlm(augmented.x, augmented.y, { family: "binomial", weights: augmented.weights });
}

/** Logistic regression, with coefficients drawn from their normal approximation. */
export const logisticImputer: Imputer = onEstimable((seen, y, unseen) => {
  const fit = fitLogistic(seen, y, unseen);
  if (!fit.converged)
    throw new FitError("not-converged", "The logistic imputation model did not converge. Try the pmm imputer.");
  const root = factorise(fit.covariance);
  return (random) => {
    const slopes = addScaled(multiplyVector(root, random.fillNormal(new Float64Array(root.cols))), 1, fit.coefficients);
    return multiplyVector(unseen, slopes).map((eta) => random.bernoulli(logistic(eta)));
  };
});

function gather({ cols, data }: Matrix, rows: Int32Array, columns: number[]): Matrix {
  const taken = new Float64Array(rows.length * columns.length);
  for (let i = 0, at = 0; i < rows.length; i++)
    for (let j = 0; j < columns.length; j++) taken[at++] = data[rows[i] * cols + columns[j]];
  return matrix(rows.length, columns.length, taken);
}

/** Fits the imputer to `column` of the data, on the given predictors and rows. */
export function fitImputer(imputer: Imputer, data: Matrix, column: number, { predictors, seen, unseen }: Gaps): Draw {
  return imputer(gather(data, seen, predictors), gather(data, seen, [column]).data, gather(data, unseen, predictors));
}
