// The steps that the samplers of `msbp-density` and `msbp-test` share.
import { argsort, multiplyVector, rowOf, type Matrix } from "@estimand/core-linalg";
import { logGamma, type Random } from "@estimand/probability";
import { emptyTree, fillReaching, firstNode, type NodeCounts, type StickTree } from "./tree";

/** A node stops with chance Beta(1, a), and else goes right with chance Beta(b, b). */
export interface TreePrior {
  a: number;
  b: number;
  /** Whether the root may stop. */
  root: boolean;
}

/** Where a sampler starts: every chance at its prior mean. */
export function meanPriorTree(maxScale: number, { a, root }: TreePrior): StickTree {
  const tree = emptyTree(maxScale);
  tree.stop.fill(1 / (1 + a), 0, firstNode(maxScale));
  if (!root) tree.stop[0] = 0;
  return tree;
}

/** With more tied rows than this, a binomial for each node is quicker than a search for each row. */
const MANY_TIES = 100;

/** For each row, the nodes from its highest kernel to its lowest. */
function searchOrder(kernels: Matrix): Uint16Array {
  const order = new Uint16Array(kernels.data.length);
  for (let i = 0; i < kernels.rows; i++) order.set(argsort(rowOf(kernels, i)).reverse(), i * kernels.cols);
  return order;
}

/** Assigns tallied rows to nodes, with chances in proportion to weight times kernel. */
export class Allocator {
  /** The mixture density of each distinct value, under the weights last used. */
  readonly densities: Float64Array;
  /** Any fixed order gives the same law, so that of the first kernels serves on when the guess moves. */
  private order?: Uint16Array;

  constructor(private readonly ties: Float64Array) {
    this.densities = new Float64Array(ties.length);
  }

  /** `visits`, a row for each distinct value, gathers the assignments. */
  allocate(kernels: Matrix, weights: Float64Array, counts: NodeCounts, random: Random, visits?: Matrix): void {
    const { ties, densities } = this;
    const { cols, data } = kernels;
    const { stopping } = counts;
    const order = (this.order ??= searchOrder(kernels));
    // With the totals from one product, a search can end after the few nodes that lie near its row.
    multiplyVector(kernels, weights, densities);
    stopping.fill(0);
    for (let i = 0, at = 0; i < ties.length; i++, at += cols) {
      const last = at + cols - 1;
      let massLeft = densities[i];
      for (let left = ties[i], next = at; left > 0;) {
        let node = 0;
        let taken = 1;
        if (ties[i] > MANY_TIES) {
          node = order[next];
          const mass = weights[node] * data[at + node];
          taken = next++ === last || mass >= massLeft ? left : random.binomial(left, mass / massLeft);
          massLeft -= mass;
        } else {
          for (let k = at, target = massLeft * random.uniform(); k <= last && target >= 0; k++) {
            node = order[k];
            target -= weights[node] * data[at + node];
          }
        }
        left -= taken;
        stopping[node] += taken;
        if (visits) visits.data[at + node] += taken;
      }
    }
    fillReaching(counts);
  }
}

/** Draws the chances of the nodes of one scale, given the counts. */
export function drawScale(tree: StickTree, counts: NodeCounts, scale: number, prior: TreePrior, random: Random): void {
  const { stopping, reaching } = counts;
  for (let i = firstNode(scale), end = 2 * i + 1; i < end; i++) {
    const left = reaching[2 * i + 1];
    const right = reaching[2 * i + 2];
    tree.stop[i] = i === 0 && !prior.root ? 0 : random.beta(1 + stopping[i], prior.a + left + right);
    tree.right[i] = random.beta(prior.b + right, prior.b + left);
  }
}

/** Up to this many factors, a product is quicker than log-gamma functions. */
const MOST_FACTORS = 32;

/** ln of x (x + 1) ... (x + count − 1) over y (y + 1) ... (y + count − 1). */
function logRisingRatio(x: number, y: number, count: number): number {
  if (count === 0) return 0;
  if (count <= MOST_FACTORS) {
    let product = 1;
    for (let k = 0; k < count; k++) product *= (x + k) / (y + k);
    if (product > 1e-300) return Math.log(product);
  }
  return logGamma(x + count) - logGamma(x) - logGamma(y + count) + logGamma(y);
}

/** The log chance of the decisions to stop or go on at nodes `from` to `to` − 1, with their chances integrated out. */
export function stopEvidence({ stopping, reaching }: NodeCounts, a: number, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) {
    const passing = reaching[i] - stopping[i];
    total += logRisingRatio(1, a + passing + 1, stopping[i]) - (passing > 0 ? Math.log(1 + passing / a) : 0);
  }
  return total;
}

/** The same, of the decisions to go left or right. */
export function turnEvidence({ reaching }: NodeCounts, b: number, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) {
    const left = reaching[2 * i + 1];
    const right = reaching[2 * i + 2];
    total += logRisingRatio(b, 2 * b, left) + logRisingRatio(b, 2 * b + left, right);
  }
  return total;
}

/** The log chance of all the decisions at one scale (Canale 2017, equation 6). */
export function scaleEvidence(counts: NodeCounts, scale: number, { a, b, root }: TreePrior): number {
  const from = firstNode(scale);
  const to = firstNode(scale + 1);
  return (scale === 0 && !root ? 0 : stopEvidence(counts, a, from, to)) + turnEvidence(counts, b, from, to);
}

/** A random-walk Metropolis step whose length is tuned during burn-in only, towards accepting 40%. */
export class RandomWalk {
  private tunings = 0;

  constructor(public step: number) {}

  accepts(logRatio: number, isTuning: boolean, random: Random): boolean {
    const accepted = logRatio > -random.exponential();
    if (isTuning) this.step *= Math.exp((Number(accepted) - 0.4) / Math.sqrt(++this.tunings + 3));
    return accepted;
  }
}
