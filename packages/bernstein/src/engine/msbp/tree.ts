// Binary trees in level order: node i has children 2i + 1 and 2i + 2, and scale s starts at node 2^s − 1.
// The nodes of scale s are the Bernstein components of degree 2^s − 1 (Canale and Dunson 2016).
import { matrix, rowOf, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { componentDensities, componentMasses } from "../basis/basis";

export const firstNode = (scale: number): number => 2 ** scale - 1;
export const nodeCount = (maxScale: number): number => firstNode(maxScale + 1);
export const scaleOf = (node: number): number => 31 - Math.clz32(node + 1);

/** At each node, the chance of stopping there, and else of going right. The deepest nodes always stop. */
export interface StickTree {
  stop: Float64Array;
  right: Float64Array;
}

export function emptyTree(maxScale: number): StickTree {
  const size = nodeCount(maxScale);
  return { stop: new Float64Array(size).fill(1), right: new Float64Array(size).fill(0.5) };
}

/** The chance of stopping at each node (Canale 2017, equation 4). */
export function treeWeights(
  { stop, right }: { stop: ArrayLike<number>; right: ArrayLike<number> },
  out: Float64Array = new Float64Array(stop.length),
): Float64Array {
  out[0] = 1;
  for (let i = 0; 2 * i + 2 < out.length; i++) {
    const passing = out[i] * (1 - stop[i]);
    out[i] *= stop[i];
    out[2 * i + 1] = passing * (1 - right[i]);
    out[2 * i + 2] = passing * right[i];
  }
  return out;
}

export function nodeDensities(
  maxScale: number,
  y: number,
  out: Float64Array = new Float64Array(nodeCount(maxScale)),
): Float64Array {
  for (let scale = 0; scale <= maxScale; scale++)
    componentDensities(firstNode(scale), y, out.subarray(firstNode(scale)));
  return out;
}

export function nodeMasses(maxScale: number, y: number): Float64Array {
  const out = new Float64Array(nodeCount(maxScale));
  for (let scale = 0; scale <= maxScale; scale++) out.set(componentMasses(firstNode(scale), y), firstNode(scale));
  return out;
}

/** A row of node densities for each point. */
export function nodeKernels(
  maxScale: number,
  points: ArrayLike<number>,
  out: Matrix = matrix(points.length, nodeCount(maxScale)),
): Matrix {
  for (let i = 0; i < points.length; i++) nodeDensities(maxScale, points[i], rowOf(out, i));
  return out;
}

export function drawFromWeights(weights: ArrayLike<number>, random: Random): number {
  const node = random.categorical(weights);
  const first = firstNode(scaleOf(node));
  return random.beta(node - first + 1, 2 * first + 1 - node);
}

/** How many rows stop at each node, and how many reach it. Those that go right are the ones that reach 2i + 2. */
export interface NodeCounts {
  stopping: Float64Array;
  reaching: Float64Array;
}

export function emptyCounts(maxScale: number): NodeCounts {
  return { stopping: new Float64Array(nodeCount(maxScale)), reaching: new Float64Array(nodeCount(maxScale)) };
}

export function fillReaching({ stopping, reaching }: NodeCounts): void {
  reaching.set(stopping);
  for (let i = reaching.length - 1; i > 0; i--) reaching[(i - 1) >> 1] += reaching[i];
}

export function scaleMasses(weights: ArrayLike<number>): number[] {
  const masses = new Array<number>(scaleOf(weights.length - 1) + 1).fill(0);
  for (let i = 0; i < weights.length; i++) masses[scaleOf(i)] += weights[i];
  return masses;
}
