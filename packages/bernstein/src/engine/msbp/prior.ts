import { dot, toArray } from "@estimand/core-linalg";
import { Random } from "@estimand/probability";
import { DEFAULT_SEED, InputError, type Plot } from "@estimand/registry";
import { drawScale } from "./gibbs";
import { MOST_SCALE } from "./options";
import * as trees from "./tree";
import { treePlot } from "./tree-plot";

function depthOf({ length }: ArrayLike<number>): number {
  const depth = trees.scaleOf(length - 1);
  if (length > 0 && length === trees.nodeCount(depth)) return depth;
  throw new InputError("bad-tree", `A whole binary tree has 1, 3, 7, 15, ... nodes, not ${length}.`);
}

function expectDepth(maxScale: number): void {
  if (!Number.isInteger(maxScale) || maxScale < 0 || maxScale > MOST_SCALE)
    throw new InputError("bad-option", `maxScale must be a whole number from 0 to ${MOST_SCALE}.`, "maxScale");
}

/**
 * The multiscale Bernstein prior on [0, 1] (Canale 2017, section 4.1). A tree is an array in level order: node i has
 * children 2i + 1 and 2i + 2.
 *
 * @example msbpPrior.density(msbpPrior.weights(msbpPrior.randomTree({ a: 5, b: 1, seed: 7 })), 0.3)
 */
export const msbpPrior = {
  /** Each node's chance of stopping, and else of going right. */
  randomTree(options: { a: number; b: number; maxScale?: number; root?: boolean; seed?: number }): {
    stop: number[];
    right: number[];
  } {
    const { a, b, maxScale = 5, root = true, seed = DEFAULT_SEED } = options;
    expectDepth(maxScale);
    if (!(a > 0 && b > 0)) throw new InputError("bad-option", "a and b must be positive.");
    const tree = trees.emptyTree(maxScale);
    const counts = trees.emptyCounts(maxScale);
    const random = new Random(seed);
    for (let scale = 0; scale < maxScale; scale++) drawScale(tree, counts, scale, { a, b, root }, random);
    return { stop: toArray(tree.stop), right: toArray(tree.right) };
  },

  /** The deepest nodes always stop. */
  weights(tree: { stop: ArrayLike<number>; right: ArrayLike<number> }): number[] {
    if (tree.right.length < trees.firstNode(depthOf(tree.stop)))
      throw new InputError("bad-tree", "Every node with children needs a chance of going right.");
    return toArray(trees.treeWeights(tree));
  },

  density: (weights: ArrayLike<number>, y: number): number =>
    y < 0 || y > 1 ? 0 : dot(weights, trees.nodeDensities(depthOf(weights), y)),

  cdf: (weights: ArrayLike<number>, y: number): number =>
    dot(weights, trees.nodeMasses(depthOf(weights), Math.min(1, Math.max(0, y)))),

  sample(weights: ArrayLike<number>, count: number, seed: number = DEFAULT_SEED): number[] {
    depthOf(weights);
    const random = new Random(seed);
    return Array.from({ length: count }, () => trees.drawFromWeights(weights, random));
  },

  /** A node for each value, in the values' order, drawn from its posterior given the weights. */
  allocate(weights: ArrayLike<number>, values: ArrayLike<number>, seed: number = DEFAULT_SEED): number[] {
    const depth = depthOf(weights);
    const random = new Random(seed);
    return Array.from(values, (y) => {
      if (!(y >= 0 && y <= 1)) throw new InputError("outside-support", `A value must lie in [0, 1], but one is ${y}.`);
      return random.categorical(trees.nodeDensities(depth, y).map((density, node) => density * weights[node]));
    });
  },

  /** How many of the allocated values stop at each node, reach it, and go right from it. */
  counts(nodes: readonly number[], maxScale: number): { stopping: number[]; reaching: number[]; right: number[] } {
    expectDepth(maxScale);
    const counts = trees.emptyCounts(maxScale);
    for (const node of nodes) {
      if (!(node in counts.stopping)) throw new InputError("bad-tree", `The tree has no node ${node}.`);
      counts.stopping[node]++;
    }
    trees.fillReaching(counts);
    const reaching = toArray(counts.reaching);
    return { stopping: toArray(counts.stopping), reaching, right: reaching.map((_, i) => reaching[2 * i + 2] ?? 0) };
  },

  /** An array for each scale, the last padded with NaN; `flat()` undoes it. */
  levels: (values: ArrayLike<number>): number[][] =>
    Array.from({ length: trees.scaleOf(values.length - 1) + 1 }, (_, scale) =>
      Array.from({ length: 2 ** scale }, (_, h) => values[trees.firstNode(scale) + h] ?? NaN),
    ),

  plot(weights: ArrayLike<number>): Plot {
    depthOf(weights);
    return treePlot(weights);
  },
};
