// What the rows say of the random effects, given each row's mean and the variance parameters.
import { toArray } from "@estimand/core-linalg";
import { inverseMillsRatio, normalLogCdf } from "@estimand/probability";
import { Equations, type Solution } from "./equations";
import type { Problem } from "./estimate";
import { Covariance, levelSums, randomParts, type Layout } from "./layout";
import { equationsAt, scaledScores } from "./likelihood";
import { Marginal } from "./marginals";
import { momentsOf, partition, type Moments } from "./moments";

/** Plain data from which `Equations` gives the effects again. */
export interface Evidence {
  moments: Moments;
  sums: number[][];
}

export interface Conditioner {
  /** Brings the effects up to date with the means, or a step nearer; returns how far they moved. */
  update(means: Float64Array): number;
  /** Row i's loss at a new mean with the effects held, whose slope is that of the whole likelihood. Sets `slope`. */
  loss(i: number, mean: number): number;
  slope: number;
  /** Minus the mean log density of other rows, leaving out the uncertainty of all terms but the first. */
  heldOutLoss(layout: Layout, y: Float64Array, means: Float64Array): number;
  evidence(): Evidence;
}

class CopulaConditioner implements Conditioner {
  slope = 0.5;
  private readonly moments: Moments;
  private readonly equations: Equations;
  private readonly marginal: Marginal;
  private readonly sds: Float64Array;
  private sums: Float64Array[] = [];
  private effects: Float64Array[] = [];
  private parts: Float64Array = new Float64Array(0);

  constructor(
    private readonly problem: Problem,
    parameters: ArrayLike<number>,
  ) {
    this.moments = momentsOf(problem.layout);
    this.equations = equationsAt(this.moments, problem.layout, parameters);
    this.marginal = new Marginal(problem.marginal);
    this.sds = this.equations.covariance.totalSds(problem.layout, this.equations.noiseSd);
  }

  update(means: Float64Array): number {
    const { layout, y } = this.problem;
    this.sums = levelSums(layout, scaledScores(y, means, this.sds, this.marginal));
    this.effects = this.equations.solve(this.sums).effects;
    this.parts = randomParts(layout, this.effects);
    return 0;
  }

  loss(i: number, mean: number): number {
    const sd = this.sds[i];
    const { score, scoreSlope, logDensity, logDensitySlope } = this.marginal.at((this.problem.y[i] - mean) / sd);
    const miss = sd * score - this.parts[i];
    const pull = miss / this.equations.noiseSd ** 2;
    this.slope = (logDensitySlope - (pull * sd - score) * scoreSlope) / sd;
    return 0.5 * (pull * miss - score * score) - logDensity;
  }

  heldOutLoss(layout: Layout, y: Float64Array, means: Float64Array): number {
    const { equations } = this;
    const sds = equations.covariance.totalSds(layout, equations.noiseSd);
    const parts = randomParts(layout, this.effects);
    const variances = equations.mainVariances(layout);
    let total = 0;
    for (let i = 0; i < layout.n; i++) {
      const { score, logDensity } = this.marginal.at((y[i] - means[i]) / sds[i]);
      const variance = equations.noiseSd ** 2 + variances[i];
      total += 0.5 * ((sds[i] * score - parts[i]) ** 2 / variance + Math.log(variance) - score * score) - logDensity;
    }
    return total / layout.n;
  }

  evidence(): Evidence {
    return { moments: this.moments, sums: this.sums.map(toArray) };
  }
}

const DAMPING = 0.7;
/** With a dense factorisation, the rows' precisions are renewed only in every so many updates. */
const DENSE_RENEWAL = 5;

/**
 * Expectation propagation (Minka 2001): each row stands in as a normal observation of its random part. Terms beyond
 * the first enter at their mode, as in Laplace's method.
 */
class ProbitConditioner implements Conditioner {
  slope = 0.5;
  private readonly covariance: Covariance;
  /** Each stand-in's precision, and that times its value. */
  private readonly precisions: Float64Array;
  private readonly pulls: Float64Array;
  /** Each row's random part as the other rows see it. */
  private readonly cavityMeans: Float64Array;
  private readonly cavityVariances: Float64Array;
  private state!: { moments: Moments; equations: Equations; sums: Float64Array[]; solution: Solution };
  private updates = 0;

  constructor(
    private readonly problem: Problem,
    parameters: ArrayLike<number>,
  ) {
    const { n, terms } = problem.layout;
    this.covariance = new Covariance(terms, parameters);
    [this.precisions, this.pulls, this.cavityMeans, this.cavityVariances] = [0, 1, 2, 3].map(() => new Float64Array(n));
  }

  update(means: Float64Array): number {
    const { layout, y } = this.problem;
    const { precisions, pulls, cavityMeans, cavityVariances } = this;
    const renews =
      this.updates < DENSE_RENEWAL || this.updates % DENSE_RENEWAL === 0 || partition(layout.terms).width === 0;
    const pace = this.updates++ === 0 ? 1 : DAMPING;
    for (let i = 0; i < layout.n; i++) {
      const variance = cavityVariances[i];
      const scale = (2 * y[i] - 1) / Math.sqrt(1 + variance);
      const limit = scale * (means[i] + cavityMeans[i]);
      const ratio = inverseMillsRatio(limit);
      const curvature = ratio * (ratio + limit) * scale * scale;
      const precision = renews ? curvature / (1 - variance * curvature) : precisions[i];
      precisions[i] += pace * (precision - precisions[i]);
      pulls[i] += pace * (scale * ratio * (1 + precision * variance) + precision * cavityMeans[i] - pulls[i]);
    }
    const moments = renews ? momentsOf(layout, precisions) : this.state.moments;
    const equations = renews ? new Equations(moments, this.covariance, 1) : this.state.equations;
    const sums = levelSums(layout, pulls);
    this.state = { moments, equations, sums, solution: equations.solve(sums) };
    const parts = randomParts(layout, this.state.solution.effects);
    const variances = equations.mainVariances(layout);
    let moved = 0;
    for (let i = 0; i < layout.n; i++) {
      const widening = 1 / (1 - variances[i] * precisions[i]);
      const cavityMean = widening * (parts[i] - variances[i] * pulls[i]);
      moved = Math.max(moved, Math.abs(cavityMean - cavityMeans[i]));
      cavityMeans[i] = cavityMean;
      cavityVariances[i] = widening * variances[i];
    }
    return moved;
  }

  loss(i: number, mean: number): number {
    const scale = (2 * this.problem.y[i] - 1) / Math.sqrt(1 + this.cavityVariances[i]);
    const limit = scale * (mean + this.cavityMeans[i]);
    this.slope = -scale * inverseMillsRatio(limit);
    return -normalLogCdf(limit);
  }

  heldOutLoss(layout: Layout, y: Float64Array, means: Float64Array): number {
    const parts = randomParts(layout, this.state.solution.effects);
    const variances = this.state.equations.mainVariances(layout);
    let total = 0;
    for (let i = 0; i < layout.n; i++)
      total -= normalLogCdf(((2 * y[i] - 1) * (means[i] + parts[i])) / Math.sqrt(1 + variances[i]));
    return total / layout.n;
  }

  evidence(): Evidence {
    return { moments: this.state.moments, sums: this.state.sums.map(toArray) };
  }
}

export function conditionerOf(problem: Problem, parameters: ArrayLike<number>): Conditioner {
  return problem.pairs ? new ProbitConditioner(problem, parameters) : new CopulaConditioner(problem, parameters);
}

/** Updates until the effects settle; false where they do not. */
export function settle(conditioner: Conditioner, means: Float64Array, tolerance: number = 1e-6): boolean {
  for (let k = 0; k < 300; k++) if (conditioner.update(means) < tolerance) return true;
  return false;
}
