// The two-sample Bernstein likelihood (Guan 2021, section 2.1). At the maximum the multipliers of its two constraints
// are the sample sizes, so for given coefficients the weights solve a one-sample problem, and Newton steps do the rest.
import { densityBasis, freeComponents, type Ends } from "@estimand/bernstein/engine";
import {
  addScaled,
  cholesky,
  columnOf,
  crossProduct,
  dot,
  extent,
  fromColumns,
  matrix,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  solveLower,
  sum,
  take,
  takeColumns,
  tally,
  type Matrix,
} from "@estimand/core-linalg";
import {
  findRoot,
  maximiseNewton,
  maximiseOnSimplex,
  mixtureLikelihood,
  supportOf,
  type Quadratic,
} from "@estimand/optim";
import { gaussLegendre, type QuadratureRule } from "@estimand/probability";
import type { TiltAt } from "./tilt";

/** What the likelihood needs of the baseline sample and the tilted one. */
export interface TwoSamples {
  points: Float64Array;
  counts: Float64Array;
  sizes: number[];
  /** The tilted sample's sum of each term. */
  totals: Float64Array;
}

export function summarise([baseline, tilted]: Float64Array[], tiltAt: TiltAt): TwoSamples {
  const all = new Float64Array(baseline.length + tilted.length);
  all.set(baseline);
  all.set(tilted, baseline.length);
  const { values: points, weights: counts } = tally(all);
  const totals = multiplyTransposedVector(tiltAt(tilted), new Float64Array(tilted.length).fill(1));
  return { points, counts, sizes: [baseline.length, tilted.length], totals };
}

/** A quadrature rule for one degree. */
export interface Integrals {
  degree: number;
  /** The components that may have weight. */
  free: number[];
  /** At each node: the free components' densities times its weight, and the terms. */
  components: Matrix;
  terms: Matrix;
}

const rules = new Map<number, QuadratureRule>();

/** Half the degree integrates the polynomial, and the other nodes are for the tilt. */
export function ruleFor(degree: number): QuadratureRule {
  const count = 48 * Math.ceil((degree / 2 + 72) / 48);
  const rule = rules.get(count) ?? gaussLegendre(count);
  rules.set(count, rule);
  return rule;
}

export function integralsAt(degree: number, tiltAt: TiltAt, ends: Ends): Integrals {
  const { nodes, weights } = ruleFor(degree);
  const free = freeComponents(degree, ends);
  const components = takeColumns(densityBasis(degree, nodes), free);
  for (let i = 0, at = 0; i < nodes.length; i++)
    for (let j = 0; j < free.length; j++) components.data[at++] *= weights[i];
  return { degree, free, components, terms: tiltAt(nodes) };
}

export interface TiltedFit {
  degree: number;
  weights: Float64Array;
  /** Of the standardised terms, from the baseline to the other sample. */
  alpha: Float64Array;
  logLik: number;
  /** Of the coefficients, with the weights profiled out; absent where the coefficients were held. */
  information?: Matrix;
  converged: boolean;
  iterations: number;
}

interface WeightFit {
  p: Float64Array;
  value: number;
  converged: boolean;
  iterations: number;
  /** Minus the Hessian in the shares p × cost / n, on some components. */
  information(components: number[]): Matrix;
}

/** Maximises Σ ln f(u) subject to Σ p × cost = n. Each call starts from the last one's answer. */
function weightSolver(
  { points, counts }: TwoSamples,
  { degree, free }: Integrals,
  start?: ArrayLike<number>,
): (costs: Float64Array) => WeightFit {
  const basis = takeColumns(densityBasis(degree, points), free);
  const scaled = matrix(basis.rows, basis.cols);
  const objective = mixtureLikelihood(scaled, counts);
  const n = sum(counts);
  let last = start ? take(start, free) : new Float64Array(free.length).fill(1);
  return (costs) => {
    const factors = costs.map((cost) => n / cost);
    for (let i = 0, at = 0; i < basis.rows; i++)
      for (let j = 0; j < basis.cols; j++, at++) scaled.data[at] = basis.data[at] * factors[j];
    const total = dot(last, costs);
    const from = last.map((weight, j) => (weight * costs[j]) / total);
    const { p: shares, value, converged, iterations } = maximiseOnSimplex(objective, from);
    const p = shares.map((share, j) => share * factors[j]);
    if (converged) last = p;
    return { p, value, converged, iterations, information: objective.information };
  };
}

function allWeights({ degree, free }: Integrals, p: Float64Array): Float64Array {
  const weights = new Float64Array(degree + 1);
  weights.set(p, free[0]);
  return weights;
}

/** The log-likelihood as a function of the coefficients, with the weights profiled out. */
export function profileLikelihood(
  samples: TwoSamples,
  integrals: Integrals,
  start?: ArrayLike<number>,
): (alpha: Float64Array) => Quadratic & { inner?: WeightFit } {
  const { components, terms } = integrals;
  const [baseline, tilted] = samples.sizes;
  const solve = weightSolver(samples, integrals, start);
  return (alpha) => {
    const ratios = multiplyVector(terms, alpha).map(Math.exp);
    const moments = multiplyTransposed(components, terms, ratios);
    const costs = columnOf(moments, 0).map((integral) => baseline + tilted * integral);
    if (!(sum(costs) < 1e100)) return { value: -Infinity, gradient: alpha, information: matrix(0, 0) };
    const inner = solve(costs);
    const masses = multiplyVector(components, inner.p).map((mass, i) => tilted * mass * ratios[i]);
    const information = crossProduct(terms, masses);
    const active = supportOf(inner.p);
    const curvature = inner.information(active);
    for (let at = 0; at < curvature.data.length; at += active.length + 1) curvature.data[at] *= 1 + 1e-12;
    const lower = cholesky(curvature);
    if (lower) {
      const coupling = (j: number, k: number): number =>
        (tilted * (baseline + tilted) * moments.data[j * alpha.length + k]) / costs[j];
      const couplings = Array.from(alpha, (_, k) => Float64Array.from(active, (j) => coupling(j, k)));
      const crossed = couplings.map((column) => solveLower(lower, column));
      addScaled(information.data, -1, crossProduct(fromColumns(crossed)).data);
    }
    const gradient = addScaled(samples.totals.slice(), -tilted, multiplyTransposedVector(moments, inner.p));
    return { value: inner.value + dot(alpha, samples.totals), gradient, information, inner };
  };
}

export interface Start {
  alpha: ArrayLike<number>;
  weights?: ArrayLike<number>;
}

/** The local maximum above a start. */
export function fitJointly(samples: TwoSamples, integrals: Integrals, start: Start): TiltedFit {
  const profile = profileLikelihood(samples, integrals, start.weights);
  const { x, at, converged, iterations } = maximiseNewton(profile, start.alpha, { maxStep: 2 });
  return {
    degree: integrals.degree,
    weights: allWeights(integrals, at.inner?.p ?? new Float64Array(0)),
    alpha: x,
    logLik: at.value,
    information: at.information,
    converged: converged && at.inner?.converged === true,
    iterations,
  };
}

/** The weights for coefficients that are held (equation 11); undefined where none make both densities integrate to 1. */
export function fitHeld(samples: TwoSamples, integrals: Integrals, start: Start): TiltedFit | undefined {
  const alpha = new Float64Array(start.alpha);
  const ratios = multiplyVector(integrals.terms, alpha).map(Math.exp);
  const excess = multiplyTransposedVector(integrals.components, ratios).map((mass) => mass - 1);
  const [least, most] = extent(excess);
  const isUntilted = Math.max(-least, most) < 1e-9;
  if (!isUntilted && !(least < 0 && most > 0 && most < Infinity)) return undefined;
  const n = sum(samples.sizes);
  const solve = weightSolver(samples, integrals, start.weights);
  const fitAt = (multiplier: number): WeightFit => solve(excess.map((value) => n + multiplier * value));
  // Every cost is positive between these two multipliers.
  const [low, high] = [most, least].map((value) => (-(1 - 1e-9) * n) / value);
  const multiplier = isUntilted ? 0 : findRoot((trial) => dot(fitAt(trial).p, excess), low, high, 1e-10 * n);
  if (Number.isNaN(multiplier)) return undefined;
  const { p, value, converged, iterations } = fitAt(multiplier);
  return {
    degree: integrals.degree,
    weights: allWeights(integrals, p),
    alpha,
    logLik: value + dot(alpha, samples.totals),
    converged: converged && Math.abs(sum(p) - 1) < 1e-5,
    iterations,
  };
}
