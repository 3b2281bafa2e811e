// The steps that the samplers of `msbp-density` and `msbp-test` share.
import type { Matrix } from "@estimand/core-linalg";
import { logGamma, type Random } from "@estimand/probability";
import { fillReaching, firstNode, type NodeCounts, type StickTree } from "./tree";

/** A node stops with chance Beta(1, a), and else goes right with chance Beta(b, b). */
export interface TreePrior {
  a: number;
  b: number;
  /** Whether the root may stop. */
  root: boolean;
}

/** With more tied rows than this, a binomial for each node is quicker than a search for each row. */
const MANY_TIES = 200;

/** Assigns tallied rows to nodes, with chances in proportion to weight times kernel. */
export class Allocator {
  /** The mixture density of each distinct value, under the weights last used. */
  readonly densities: Float64Array;
  private readonly cumulative: Float64Array;

  constructor(
    private readonly ties: Float64Array,
    nodes: number,
  ) {
    this.densities = new Float64Array(ties.length);
    this.cumulative = new Float64Array(nodes);
  }

  /** `visits`, a row for each distinct value, gathers the assignments. */
  allocate({ cols, data }: Matrix, weights: Float64Array, counts: NodeCounts, random: Random, visits?: Matrix): void {
    const { ties, cumulative, densities } = this;
    const { stopping } = counts;
    stopping.fill(0);
    for (let i = 0, at = 0; i < ties.length; i++, at += cols) {
      let total = 0;
      for (let j = 0; j < cols; j++) cumulative[j] = total += weights[j] * data[at + j];
      densities[i] = total;
      for (let left = ties[i], node = cols; left > 0;) {
        let taken = 1;
        if (ties[i] > MANY_TIES) {
          node--;
          taken = node === 0 ? left : random.binomial(left, 1 - cumulative[node - 1] / cumulative[node]);
        } else node = firstAbove(cumulative, total * random.uniform());
        left -= taken;
        stopping[node] += taken;
        if (visits) visits.data[at + node] += taken;
      }
    }
    fillReaching(counts);
  }
}

function firstAbove(cumulative: Float64Array, target: number): number {
  let low = 0;
  for (let high = cumulative.length - 1; low < high;) {
    const middle = (low + high) >> 1;
    if (cumulative[middle] > target) high = middle;
    else low = middle + 1;
  }
  return low;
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

/** ln[x (x + 1) ... (x + count − 1)]. */
function logRising(x: number, count: number): number {
  if (count > 16) return logGamma(x + count) - logGamma(x);
  let product = 1;
  for (let k = 0; k < count; k++) product *= x + k;
  return count === 0 ? 0 : Math.log(product);
}

/** The log chance of the decisions to stop or go on at nodes `from` to `to` − 1, with their chances integrated out. */
export function stopEvidence({ stopping, reaching }: NodeCounts, a: number, from: number, to: number): number {
  const logA = Math.log(a);
  let total = 0;
  for (let i = from; i < to; i++) {
    if (reaching[i] > 0)
      total += logA + logRising(1, stopping[i]) - logRising(a + reaching[i] - stopping[i], stopping[i] + 1);
  }
  return total;
}

/** The same, of the decisions to go left or right. */
export function turnEvidence({ reaching }: NodeCounts, b: number, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) {
    const left = reaching[2 * i + 1];
    const right = reaching[2 * i + 2];
    total += logRising(b, left) + logRising(b, right) - logRising(2 * b, left + right);
  }
  return total;
}

/** The log chance of all the decisions at one scale (Canale 2017, equation 6). */
export function scaleEvidence(counts: NodeCounts, scale: number, { a, b, root }: TreePrior): number {
  const [from, to] = [firstNode(scale), firstNode(scale + 1)];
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
