// The one-sample Gibbs sampler. At a fixed depth it needs no slice variable.
import { addScaled, matrix, multiplyVector, sum, tally, toArray, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { drawnIndices, type FitContext } from "@estimand/registry";
import { Allocator, drawScale, meanPriorTree, RandomWalk, stopEvidence, turnEvidence } from "./gibbs";
import { guessLaw, type Guess } from "./guess";
import { MOST_SAVED_DRAWS, type TreePosterior } from "./posterior";
import { emptyCounts, firstNode, nodeCount, nodeKernels, treeWeights, type StickTree } from "./tree";

export interface SamplerPlan {
  maxScale: number;
  root: boolean;
  /** Each is fixed where given, and else has its gamma prior. */
  a?: number;
  b?: number;
  aPrior: number[];
  bPrior: number[];
  /** μ0, κ0, α0, β0: a normal guess has μ | σ² ~ N(μ0, κ0 σ²) and σ² ~ inverse gamma(α0, β0). */
  centrePrior?: number[];
  draws: number;
  burnIn: number;
}

export interface Chain {
  posterior: TreePosterior;
  meanTree: StickTree;
  /** Of every kept iteration. `mean` and `sd` are those of a random guess. */
  traces: Record<"a" | "b" | "mean" | "sd" | "logLik", Float64Array>;
  /** The distinct values, and the log conditional predictive ordinate of each. */
  values: Float64Array;
  logCpo: Float64Array;
  /** How often each distinct value's rows were at each node. */
  visits: Matrix;
}

/** The data as one guess sees them. */
interface Mapped {
  parameters: number[];
  kernels: Matrix;
  logGuess: Float64Array;
}

function mapData(guess: Guess, values: Float64Array, maxScale: number, kernels?: Matrix): Mapped {
  const { cdf, logDensity } = guessLaw(guess);
  return {
    parameters: "parameters" in guess ? guess.parameters : [],
    kernels: nodeKernels(maxScale, values.map(cdf), kernels),
    logGuess: values.map(logDensity),
  };
}

function logLikelihood({ logGuess }: Mapped, densities: Float64Array, ties: Float64Array): number {
  let total = 0;
  for (let i = 0; i < ties.length; i++) total += ties[i] * (logGuess[i] + Math.log(densities[i]));
  return total;
}

type Update<State> = (state: State, isTuning: boolean) => State;

/** Metropolis on the logarithm of a or b, given the counts alone. */
function hyperUpdate([shape, rate]: number[], evidence: (value: number) => number, random: Random): Update<number> {
  const walk = new RandomWalk(0.7);
  const logTarget = (value: number): number => shape * Math.log(value) - rate * value + evidence(value);
  return (value, isTuning) => {
    const proposed = value * Math.exp(walk.step * random.normal());
    return walk.accepts(logTarget(proposed) - logTarget(value), isTuning, random) ? proposed : value;
  };
}

/** Metropolis on μ and ln σ, given the weights, which the caller keeps up to date. */
function centreUpdate(
  [priorMean, kappa, shape, scale]: number[],
  { values, ties }: { values: Float64Array; ties: Float64Array },
  weights: Float64Array,
  maxScale: number,
  random: Random,
): Update<Mapped> {
  const walk = new RandomWalk(1 / Math.sqrt(sum(ties)));
  let spare = matrix(values.length, weights.length);
  const logTarget = (mapped: Mapped): number => {
    const [mean, sd] = mapped.parameters;
    const logPrior = -(2 * shape + 1) * Math.log(sd) - (scale + (mean - priorMean) ** 2 / (2 * kappa)) / sd ** 2;
    return logPrior + logLikelihood(mapped, multiplyVector(mapped.kernels, weights), ties);
  };
  return (current, isTuning) => {
    const [mean, sd] = current.parameters;
    const nextSd = sd * Math.exp(walk.step * random.normal());
    // The geometric mean of the two standard deviations keeps the proposal symmetric.
    const parameters = [mean + Math.sqrt(sd * nextSd) * walk.step * random.normal(), nextSd];
    const proposed = mapData({ family: "normal", parameters }, values, maxScale, spare);
    if (!walk.accepts(logTarget(proposed) - logTarget(current), isTuning, random)) return current;
    spare = current.kernels;
    return proposed;
  };
}

/** Gathers each value's harmonic mean density over the iterations: its conditional predictive ordinate. */
class Ordinates {
  /** The sums of 1 / density are kept relative to the least guess seen, which can be far too small for a double. */
  private readonly inverseSums: Float64Array;
  private readonly leastLogGuess: Float64Array;

  constructor(size: number) {
    this.inverseSums = new Float64Array(size);
    this.leastLogGuess = new Float64Array(size).fill(Infinity);
  }

  add({ logGuess }: Mapped, densities: Float64Array): void {
    const { inverseSums, leastLogGuess } = this;
    for (let i = 0; i < logGuess.length; i++) {
      const excess = logGuess[i] - leastLogGuess[i];
      if (excess < 0) [inverseSums[i], leastLogGuess[i]] = [inverseSums[i] * Math.exp(excess), logGuess[i]];
      inverseSums[i] += (excess > 0 ? Math.exp(-excess) : 1) / densities[i];
    }
  }

  logs(draws: number): Float64Array {
    return this.inverseSums.map((total, i) => this.leastLogGuess[i] - Math.log(total / draws));
  }
}

export function sampleDensity(
  data: Float64Array,
  guess: Guess,
  plan: SamplerPlan,
  { random, progress }: Pick<FitContext, "random" | "progress">,
  stage: string = "sampling",
): Chain {
  const { maxScale, root, aPrior, bPrior, centrePrior, draws, burnIn } = plan;
  const { values, weights: ties } = tally(data);
  const size = nodeCount(maxScale);
  const inner = firstNode(maxScale);
  const prior = { a: plan.a ?? aPrior[0] / aPrior[1], b: plan.b ?? bPrior[0] / bPrior[1], root };
  const tree = meanPriorTree(maxScale, prior);
  const counts = emptyCounts(maxScale);
  const allocator = new Allocator(ties);
  const weights = treeWeights(tree);
  let mapped = mapData(guess, values, maxScale);
  const updateA = hyperUpdate(aPrior, (a) => stopEvidence(counts, a, Number(!root), inner), random);
  const updateB = hyperUpdate(bPrior, (b) => turnEvidence(counts, b, 0, inner), random);
  const updateCentre = centrePrior && centreUpdate(centrePrior, { values, ties }, weights, maxScale, random);

  const trace = (): Float64Array => new Float64Array(draws);
  const traces = { a: trace(), b: trace(), mean: trace(), sd: trace(), logLik: trace() };
  const meanTree = { stop: new Float64Array(size), right: new Float64Array(size) };
  const meanWeights = new Float64Array(size);
  const visits = matrix(values.length, size);
  const saved = new Set(drawnIndices(draws, MOST_SAVED_DRAWS));
  const savedWeights: number[][] = [];
  const centres: number[][] = [];
  const ordinates = new Ordinates(values.length);

  for (let k = -burnIn; k < draws; k++) {
    if ((k & 255) === 0) progress(stage, k + burnIn, draws + burnIn);
    allocator.allocate(mapped.kernels, weights, counts, random, k >= 0 ? visits : undefined);
    if (k >= 0) {
      traces.a[k] = prior.a;
      traces.b[k] = prior.b;
      traces.logLik[k] = logLikelihood(mapped, allocator.densities, ties);
      if (updateCentre) [traces.mean[k], traces.sd[k]] = mapped.parameters;
      addScaled(meanWeights, 1 / draws, weights);
      addScaled(meanTree.stop, 1 / draws, tree.stop);
      addScaled(meanTree.right, 1 / draws, tree.right);
      ordinates.add(mapped, allocator.densities);
      if (saved.has(k)) {
        savedWeights.push(toArray(weights));
        centres.push(mapped.parameters);
      }
    }
    if (plan.a === undefined) prior.a = updateA(prior.a, k < 0);
    if (plan.b === undefined) prior.b = updateB(prior.b, k < 0);
    for (let scale = 0; scale < maxScale; scale++) drawScale(tree, counts, scale, prior, random);
    treeWeights(tree, weights);
    if (updateCentre) mapped = updateCentre(mapped, k < 0);
  }
  const posterior = { weights: toArray(meanWeights), draws: savedWeights, ...(updateCentre && { centres }) };
  return { posterior, meanTree, traces, values, logCpo: ordinates.logs(draws), visits };
}
