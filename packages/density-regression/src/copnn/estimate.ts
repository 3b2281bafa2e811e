// Maximum likelihood for a mean that is linear in a design, around an offset, together with the variance parameters.
import {
  addScaled,
  cholesky,
  choleskyInverse,
  choleskySolve,
  crossProduct,
  dot,
  fromRows,
  leastSquares,
  multiplyTransposedVector,
  multiplyVector,
  sandwich,
  zeroArray,
  type Matrix,
} from "@estimand/core-linalg";
import { centralHessian, minimiseLbfgs, type Differentiable, type LbfgsFit } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { Covariance, randomParts, startingParameters, type Layout, type Term } from "./layout";
import { copulaLoss } from "./likelihood";
import { Marginal, type MarginalName } from "./marginals";
import { pairwiseLoss } from "./pairwise";

export interface Problem {
  layout: Layout;
  /** Standardised, or 0 and 1. */
  y: Float64Array;
  marginal: MarginalName;
  /** Present for a binary response. */
  pairs?: Int32Array;
}

export interface LinearMean {
  design: Matrix;
  offset?: Float64Array;
}

export interface Estimate {
  coefficients: Float64Array;
  parameters: Float64Array;
  means: Float64Array;
  loss: number;
  converged: boolean;
  iterations: number;
}

/** The corner of the Laplace density is approached through these widths. */
const ROUNDINGS = [0.1, 0.01, 0.001];
const HESSIAN_STEP = 1e-3;
export const LEAST_NOISE_SD = 1e-4;

export function meansAt({ design, offset }: LinearMean, coefficients: ArrayLike<number>): Float64Array {
  const means = multiplyVector(design, coefficients);
  return offset ? addScaled(means, 1, offset) : means;
}

/** The loss a row, in the coefficients and then the variance parameters. */
export function objective(
  { layout, y, marginal, pairs }: Problem,
  mean: LinearMean,
  rounding: number = 0,
): Differentiable {
  const loss = pairs ? pairwiseLoss(layout, y, pairs) : copulaLoss(layout, y, new Marginal(marginal, rounding));
  const { rows: n, cols } = mean.design;
  const meanSlopes = new Float64Array(n);
  return (point, gradient) => {
    const means = meansAt(mean, point.subarray(0, cols));
    const value = loss(means, point.subarray(cols), meanSlopes, gradient.subarray(cols));
    multiplyTransposedVector(mean.design, meanSlopes, gradient.subarray(0, cols));
    for (let j = 0; j < gradient.length; j++) gradient[j] /= n;
    return value / n;
  };
}

/** Other errors begin from the normal fit: some of their likelihoods have several modes. */
function startOf(problem: Problem, mean: LinearMean): ArrayLike<number> {
  const { layout, y, marginal, pairs } = problem;
  const { design, offset } = mean;
  if (pairs) return [...zeroArray(design.cols), ...startingParameters(layout.terms, 0.7).start];
  if (marginal !== "normal") return pointOf(estimate({ ...problem, marginal: "normal" }, mean, 1e-4));
  const { coefficients, residualSumOfSquares } = leastSquares(design, offset ? addScaled(y.slice(), -1, offset) : y);
  const sd = Math.max(LEAST_NOISE_SD, Math.sqrt(residualSumOfSquares / (layout.n * (layout.terms.length + 1))));
  return [...coefficients, ...startingParameters(layout.terms, sd).start, Math.log(sd)];
}

/** The intercept and a term's variances are learnt from its levels and not from the rows, so their steps are longer. */
function searchUnits({ n, terms }: Layout, coefficients: number, count: number): Float64Array {
  const unitOf = ({ levels }: Term): number => 2 ** Math.round(Math.log2(n / levels) / 2);
  const units = new Float64Array(count).fill(1);
  units[0] = Math.max(1, ...terms.map(unitOf));
  const ofVariances = terms.flatMap((term) => startingParameters([term], 1).start.map(() => unitOf(term)));
  units.set(ofVariances, coefficients);
  return units;
}

function minimiseInUnits(
  f: Differentiable,
  start: ArrayLike<number>,
  units: Float64Array,
  { lower, upper, tolerance }: { lower: number[]; upper: number[]; tolerance: number },
): Omit<LbfgsFit, "gradient"> {
  const shrunk = (values: ArrayLike<number>): Float64Array => units.map((unit, j) => values[j] / unit);
  const restored = (values: Float64Array): Float64Array => values.map((value, j) => value * units[j]);
  const inUnits: Differentiable = (point, gradient) => {
    const value = f(restored(point), gradient);
    gradient.set(restored(gradient));
    return value;
  };
  const limits = { lower: shrunk(lower), upper: shrunk(upper), tolerance, maxIterations: 500 };
  const found = minimiseLbfgs(inUnits, shrunk(start), limits);
  return { ...found, x: restored(found.x) };
}

export function estimate(problem: Problem, mean: LinearMean, tolerance: number, from?: ArrayLike<number>): Estimate {
  const { layout, marginal } = problem;
  const { cols } = mean.design;
  const { lower, upper } = startingParameters(layout.terms, 1);
  const free = new Array<number>(cols).fill(Infinity);
  const bounds = {
    lower: [...free.map((end) => -end), ...lower, Math.log(LEAST_NOISE_SD)],
    upper: [...free, ...upper, Infinity],
  };
  let point = from ?? startOf(problem, mean);
  const units = searchUnits(layout, cols, point.length);
  let iterations = 0;
  let found = { converged: false, value: NaN };
  for (const rounding of marginal === "laplace" ? ROUNDINGS : [0]) {
    const step = minimiseInUnits(objective(problem, mean, rounding), point, units, { ...bounds, tolerance });
    point = step.x;
    iterations += step.iterations;
    found = step;
  }
  const best = new Float64Array(point);
  const value = marginal === "laplace" ? objective(problem, mean)(best, new Float64Array(best.length)) : found.value;
  const coefficients = best.slice(0, cols);
  const means = meansAt(mean, coefficients);
  const { converged } = found;
  return { coefficients, parameters: best.slice(cols), means, loss: value * layout.n, converged, iterations };
}

export const pointOf = ({ coefficients, parameters }: Estimate): Float64Array =>
  new Float64Array([...coefficients, ...parameters]);

/** The pairwise score's covariance, from responses simulated under the fit. */
function scoreCovariance(problem: Problem, mean: LinearMean, fit: Estimate, count: number, random: Random): Matrix {
  const { layout } = problem;
  const covariance = new Covariance(layout.terms, fit.parameters);
  const scores = Array.from({ length: count }, () => {
    const y = randomParts(layout, covariance.drawEffects(random)).map((part, i) =>
      Number(fit.means[i] + part + random.normal() > 0),
    );
    const gradient = pointOf(fit);
    objective({ ...problem, y }, mean)(pointOf(fit), gradient);
    return gradient;
  });
  return crossProduct(fromRows(scores), new Float64Array(count).fill(1 / count));
}

/**
 * The covariance of the coefficients and variance parameters: the inverse of the observed information or, for pairs,
 * Godambe's sandwich. `gap` is how far a Newton step would still lower the loss. Undefined where the fit is no minimum.
 */
export function uncertainty(
  problem: Problem,
  mean: LinearMean,
  fit: Estimate,
  simulations: number,
  random: Random,
): { covariance: Matrix; gap: number } | undefined {
  const { layout, marginal, pairs } = problem;
  const point = pointOf(fit);
  // The Laplace density has all its curvature in its corner, so that is spread as a kernel estimate would spread it.
  const f = objective(problem, mean, marginal === "laplace" ? 0.5 * layout.n ** (-1 / 3) : 0);
  const noiseSd = pairs ? 1 : Math.exp(point[point.length - 1]);
  const steps = point.map((_, j) => HESSIAN_STEP * (j < mean.design.cols ? noiseSd : 1));
  const root = cholesky(centralHessian(f, point, steps));
  if (!root) return undefined;
  const gradient = new Float64Array(point.length);
  f(point, gradient);
  const gap = marginal === "laplace" ? NaN : (layout.n * dot(gradient, choleskySolve(root, gradient))) / 2;
  const inverse = choleskyInverse(root);
  if (pairs?.length)
    return { covariance: sandwich(inverse, scoreCovariance(problem, mean, fit, simulations, random)), gap };
  for (let at = 0; at < inverse.data.length; at++) inverse.data[at] /= layout.n;
  return { covariance: inverse, gap };
}
