import { argmax, dot, invertPositiveDefinite, matrix, sum, take, type Matrix } from "@estimand/core-linalg";
import { roundingSlack } from "./newton";
import { solveSimplexQp } from "./simplex-qp";

/** A concave function of mixing weights. The derivatives are those at the point last given to `value`. */
export interface SimplexObjective {
  /** −∞ outside the domain. */
  value(p: Float64Array): number;
  gradient(): Float64Array;
  /** Minus the Hessian, on the given coordinates. */
  information(coordinates: number[]): Matrix;
}

export interface SimplexFit {
  p: Float64Array;
  value: number;
  /** The KKT certificate max g − p'g: by concavity, no point of the simplex is higher than `value + gap`. */
  gap: number;
  converged: boolean;
  iterations: number;
}

export interface SimplexOptions {
  /** The gap to reach, relative to p'g, which for a mixture is the sample size. */
  tolerance?: number;
  maxIterations?: number;
}

/** With more violated coordinates than this, only the local peaks of the gradient enter at once. */
const FEW_VIOLATIONS = 16;
/** Rounding can stop the search short of its tolerance; within this factor of it the certificate is still good. */
const STALL_ALLOWANCE = 1e4;

/**
 * Maximises a concave function over the probability simplex by active-set Newton steps, as in the constrained Newton
 * method of Wang (2007). Weights off the support are exactly zero. The objective is left at the returned point.
 */
export function maximiseOnSimplex(
  objective: SimplexObjective,
  start: ArrayLike<number>,
  { tolerance = 1e-11, maxIterations = 500 }: SimplexOptions = {},
): SimplexFit {
  let p = new Float64Array(start);
  let value = objective.value(p);
  if (!Number.isFinite(value)) value = objective.value((p = p.map((weight) => 0.9 * weight + 0.1 / p.length)));
  if (!Number.isFinite(value)) return { p, value, gap: Infinity, converged: false, iterations: 0 };

  for (let iterations = 0, idle = 0; ; iterations++) {
    const gradient = objective.gradient();
    const level = dot(p, gradient);
    const gap = Math.max(0, gradient[argmax(gradient)] - level);
    const target = tolerance * Math.max(1, Math.abs(level));
    const fit = { p, value, gap, converged: gap <= STALL_ALLOWANCE * target, iterations };
    if (gap <= target || iterations >= maxIterations || idle > 8) return fit;

    const working = workingSet(p, gradient, level);
    const slope = take(gradient, working).map((entry) => entry - level);
    const from = take(p, working);
    const to = solveSimplexQp(objective.information(working), slope, from, target / 10);
    const rise = dot(slope, to) - dot(slope, from);

    p = new Float64Array(p.length);
    for (let length = 1; ; length /= 2) {
      if (length < 1e-14) {
        objective.value(fit.p);
        return fit;
      }
      for (let k = 0; k < working.length; k++) p[working[k]] = (1 - length) * from[k] + length * to[k];
      const total = sum(p);
      for (const j of working) p[j] /= total;
      value = objective.value(p);
      if (value >= fit.value + 0.1 * length * Math.max(rise, 0) - roundingSlack(fit.value)) break;
    }
    idle = value > fit.value + roundingSlack(value) ? 0 : idle + 1;
  }
}

function workingSet(p: Float64Array, gradient: Float64Array, level: number): number[] {
  let violations = 0;
  for (let j = 0; j < p.length; j++) if (p[j] === 0 && gradient[j] > level) violations++;
  const working: number[] = [];
  for (let j = 0; j < p.length; j++) {
    const isPeak = !(j > 0 && gradient[j - 1] > gradient[j]) && !(j + 1 < p.length && gradient[j + 1] > gradient[j]);
    if (p[j] > 0 || (gradient[j] > level && (isPeak || violations <= FEW_VIOLATIONS))) working.push(j);
  }
  return working;
}

/** The coordinates with positive weight. */
export function supportOf(p: ArrayLike<number>): number[] {
  const support: number[] = [];
  for (let j = 0; j < p.length; j++) if (p[j] > 0) support.push(j);
  return support;
}

/**
 * The covariance of weights that sum to one, from their information: its inverse along the simplex.
 * Directions that the data leave free get a very large variance, which an identified quantity does not feel.
 */
export function covarianceOnSimplex({ rows: size, data }: Matrix): Matrix | undefined {
  const shifted = data.map((entry, at) => (entry + 1) * (at % (size + 1) === 0 ? 1 + 1e-12 : 1));
  const inverse = invertPositiveDefinite(matrix(size, size, shifted));
  if (!inverse) return undefined;
  const across = new Float64Array(size);
  inverse.data.forEach((entry, at) => (across[at % size] += entry));
  const total = sum(across);
  return matrix(
    size,
    size,
    inverse.data.map((entry, at) => entry - (across[Math.floor(at / size)] * across[at % size]) / total),
  );
}
