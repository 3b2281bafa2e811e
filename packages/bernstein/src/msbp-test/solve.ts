import { addScaled, tally, toArray } from "@estimand/core-linalg";
import { logistic, logit, mean } from "@estimand/probability";
import { drawnIndices, type FitContext } from "@estimand/registry";
import { Allocator, drawScale, meanPriorTree, scaleEvidence, type TreePrior } from "../engine/msbp/gibbs";
import { guessLaw, type Guess } from "../engine/msbp/guess";
import { MOST_SAVED_DRAWS, type TreePosterior } from "../engine/msbp/posterior";
import { sampleDensity, type SamplerPlan } from "../engine/msbp/sampler";
import { emptyCounts, firstNode, nodeCount, nodeKernels, treeWeights, type NodeCounts } from "../engine/msbp/tree";

type TestPlan = Record<"a" | "b" | "maxScale" | "priorNull" | "draws" | "burnIn", number>;

/** The log Bayes factor of one set of chances at this scale against a set for each group (Canale 2017, equation 5). */
export function logSharingFactor(pooled: NodeCounts, groups: NodeCounts[], scale: number, prior: TreePrior): number {
  let total = scaleEvidence(pooled, scale, prior);
  for (const counts of groups) total -= scaleEvidence(counts, scale, prior);
  return total;
}

/**
 * Each group is tallied on [0, 1]. An iteration allocates the rows, draws for each scale whether the groups share it,
 * and then draws the chances. `shared[s]` holds, for each kept iteration, the chance of sharing scale s given the counts.
 */
function sampleSharing(
  samples: { values: Float64Array; weights: Float64Array }[],
  { a, b, maxScale, priorNull, draws, burnIn }: TestPlan,
  { random, progress }: Pick<FitContext, "random" | "progress">,
): { shared: Float64Array[]; posteriors: TreePosterior[] } {
  const prior = { a, b, root: false };
  const groups = samples.map(({ values, weights: ties }) => {
    const tree = meanPriorTree(maxScale, prior);
    return {
      tree,
      weights: treeWeights(tree),
      kernels: nodeKernels(maxScale, values),
      allocator: new Allocator(ties),
      counts: emptyCounts(maxScale),
      meanWeights: new Float64Array(nodeCount(maxScale)),
      draws: [] as number[][],
    };
  });
  const pooled = emptyCounts(maxScale);
  const separate = groups.map(({ counts }) => counts);
  const shared = Array.from({ length: maxScale }, () => new Float64Array(draws));
  const saved = new Set(drawnIndices(draws, MOST_SAVED_DRAWS));

  for (let k = -burnIn; k < draws; k++) {
    if ((k & 255) === 0) progress("sampling", k + burnIn, draws + burnIn);
    pooled.stopping.fill(0);
    pooled.reaching.fill(0);
    for (const { allocator, kernels, weights, counts } of groups) {
      allocator.allocate(kernels, weights, counts, random);
      addScaled(pooled.stopping, 1, counts.stopping);
      addScaled(pooled.reaching, 1, counts.reaching);
    }
    for (let scale = 0; scale < maxScale; scale++) {
      const chance = logistic(logit(priorNull) + logSharingFactor(pooled, separate, scale, prior));
      if (k >= 0) shared[scale][k] = chance;
      if (random.bernoulli(chance)) {
        const common = groups[0].tree;
        const from = firstNode(scale);
        const to = firstNode(scale + 1);
        drawScale(common, pooled, scale, prior, random);
        for (const { tree } of groups.slice(1)) {
          tree.stop.set(common.stop.subarray(from, to), from);
          tree.right.set(common.right.subarray(from, to), from);
        }
      } else for (const { tree, counts } of groups) drawScale(tree, counts, scale, prior, random);
    }
    for (const group of groups) {
      treeWeights(group.tree, group.weights);
      if (k >= 0) addScaled(group.meanWeights, 1 / draws, group.weights);
      if (saved.has(k)) group.draws.push(toArray(group.weights));
    }
  }
  return { shared, posteriors: groups.map((group) => ({ weights: toArray(group.meanWeights), draws: group.draws })) };
}

export type Comparison = ReturnType<typeof sampleSharing> & { plan: TestPlan };

/** Where a or b is not given, it is the posterior mean of a fit to all the values. */
export function compareGroups(
  { values, groups, guess }: { values: Float64Array; groups: Float64Array[]; guess: Guess },
  asked: Omit<SamplerPlan, "root"> & { priorNull?: number },
  context: Pick<FitContext, "random" | "progress">,
): Comparison {
  const { maxScale, priorNull = 0.5 ** (1 / maxScale), draws, burnIn } = asked;
  let { a, b } = asked;
  if (a === undefined || b === undefined) {
    const pooled = { ...asked, root: false, draws: Math.ceil(draws / 2) };
    const { traces } = sampleDensity(values, guess, pooled, context, "pooled fit");
    a ??= mean(traces.a);
    b ??= mean(traces.b);
  }
  const { cdf } = guessLaw(guess);
  const samples = groups.map((group) => tally(group.map(cdf)));
  const plan = { a, b, maxScale, priorNull, draws, burnIn };
  return { ...sampleSharing(samples, plan, context), plan };
}
