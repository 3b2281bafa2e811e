import { matrix, sum, type Matrix } from "@estimand/core-linalg";
import { fitGlm, type GlmFit } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import type { Plausible } from "../engine/dirichlet/prior";
import { meanWeights, weightSampler, type WeightLaw } from "../engine/dirichlet/weights";
import { drawResponse, MEAN_OF } from "../engine/regression/families";
import { quantileSolver } from "../engine/regression/quantile-simplex";
import { decodeCoefficients, type Coding, type RegressionModel } from "../engine/regression/read";
import { warmGlm, type GlmProblem } from "./warm-glm";

interface CodedRows {
  x: Matrix;
  y: Float64Array;
  offset: Float64Array;
}

/** Where pseudo-rows come from: a response unrelated to the data's covariates, a table, or the user's sampler. */
export type BaseMeasure = { intercept: number; sd: number } | Plausible<CodedRows>;

export interface RegressionProblem {
  problem: GlmProblem;
  law: WeightLaw;
  base?: BaseMeasure;
  quantile?: number;
  coding: Coding;
}

export interface Drawn {
  terms: string[];
  values: ArrayLike<number>[];
  /** Absent for your own loss or statistic. */
  regression?: RegressionModel;
}

/** The problem with room for pseudo-rows below its own, and the function that draws them. */
function withPseudoRows({ problem, law, base }: RegressionProblem): [GlmProblem, (random: Random) => void] {
  if (!base) return [problem, () => {}];
  const { rows: n, cols: p } = problem.x;
  const total = n + law.pseudoRows;
  const x = matrix(total, p);
  const y = new Float64Array(total).fill(problem.y[0]);
  const offset = new Float64Array(total);
  x.data.set(problem.x.data);
  y.set(problem.y);
  offset.set(problem.offset);
  const copy = (source: CodedRows, from: number, to: number): void => {
    for (let j = 0; j < p; j++) x.data[to * p + j] = source.x.data[from * p + j];
    y[to] = source.y[from];
    offset[to] = source.offset[from];
  };
  const redraw = (random: Random): void => {
    const sampled = typeof base === "function" ? base(law.pseudoRows, random) : undefined;
    for (let i = n; i < total; i++) {
      if (sampled) copy(sampled, i - n, i);
      else if ("x" in base) copy(base, random.integer(base.y.length), i);
      else if ("intercept" in base) {
        copy(problem, law.counts ? random.categorical(law.counts) : random.integer(n), i);
        y[i] = drawResponse(problem.family, MEAN_OF[problem.family](base.intercept + offset[i]), base.sd, random);
      }
    }
  };
  return [{ ...problem, x, y, offset }, redraw];
}

/** The GLM at the mean weights, with one draw of the pseudo-rows. */
export function centralGlm(state: RegressionProblem, random: Random): GlmFit {
  const [{ x, y, ...options }, redraw] = withPseudoRows(state);
  redraw(random);
  const weights = meanWeights(state.law);
  // From zero, the first Poisson step overshoots large counts by far.
  const start = new Float64Array(x.cols);
  if (options.family === "poisson" && x.data.every((value, at) => at % x.cols > 0 || value === 1))
    start[0] = Math.log((sum(y) + 0.5) / sum(options.offset.map(Math.exp)));
  return fitGlm(x, y, { ...options, weights, start });
}

function quantileFit(
  { x, y, offset }: GlmProblem,
  law: WeightLaw,
  quantile: number,
): (weights: Float64Array) => Float64Array {
  const shifted = y.map((value, i) => value - offset[i]);
  const real = matrix(law.rows, x.cols, x.data.subarray(0, law.rows * x.cols));
  const vertex = quantileSolver(real, shifted.subarray(0, law.rows), quantile)(meanWeights(law));
  const solve = quantileSolver(x, shifted, quantile);
  return (weights) => {
    for (let i = law.rows; i < y.length; i++) shifted[i] = y[i] - offset[i];
    return solve(weights, vertex).coefficients;
  };
}

/** `start` is the fit at the mean weights. */
export const regressionDraws = defineTask("draw", (state: RegressionProblem & { start: Float64Array }) => {
  const { law, base, quantile, coding, start } = state;
  const [problem, redraw] = withPseudoRows(state);
  if (quantile !== undefined && !base && !law.counts && !law.clusters && problem.x.data.every((value) => value === 1)) {
    // The cumulative weights are uniform order statistics, so the count of them below τ is binomial.
    const sorted = problem.y.map((value, i) => value - problem.offset[i]).sort();
    return (_, random) => decodeCoefficients([sorted[random.binomial(law.rows - 1, quantile)]], coding);
  }
  const fit =
    quantile === undefined ? warmGlm(problem, start, base !== undefined) : quantileFit(problem, law, quantile);
  const drawWeights = weightSampler(law);
  return (_, random) => {
    redraw(random);
    return decodeCoefficients(fit(drawWeights(random)), coding);
  };
});
