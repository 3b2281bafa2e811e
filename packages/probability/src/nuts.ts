// The No-U-Turn sampler (Hoffman and Gelman 2014), with the multinomial choice of Betancourt (2017).
import { addScaled, dot } from "@estimand/core-linalg";
import { sample, type Random } from "./random";
import { logSumExp } from "./special/logistic";

/** Returns the log density at x, up to a constant, and writes its gradient. */
export type LogDensity = (x: Float64Array, gradient: Float64Array) => number;

export interface NutsSettings {
  /** Iterations that tune the step size and are discarded. */
  burnIn: number;
  draws: number;
  thin?: number;
  /** A trajectory has fewer than 2 to this power steps. */
  maxDepth?: number;
}

export interface NutsChain {
  draws: Float64Array[];
  stepSize: number;
  /** Trajectories after the burn-in whose energy blew up: a sign that part of the target is out of reach. */
  divergences: number;
}

interface Point {
  x: Float64Array;
  momentum: Float64Array;
  gradient: Float64Array;
  value: number;
}

interface Tree {
  /** The ends, in the order in which they were reached. */
  near: Point;
  far: Point;
  chosen: Point;
  momentumSum: Float64Array;
  logWeight: number;
}

const TARGET_ACCEPTANCE = 0.8;
const DIVERGENT_ENERGY = 1000;

const energyOf = ({ momentum, value }: Point): number => dot(momentum, momentum) / 2 - value;

function leapfrog(target: LogDensity, from: Point, step: number): Point {
  const momentum = addScaled(from.momentum.slice(), step / 2, from.gradient);
  const x = addScaled(from.x.slice(), step, momentum);
  const gradient = new Float64Array(x.length);
  const value = target(x, gradient);
  return { x, momentum: addScaled(momentum, step / 2, gradient), gradient, value };
}

function join(first: Tree, second: Tree, takesSecond: boolean): Tree {
  return {
    near: first.near,
    far: second.far,
    chosen: (takesSecond ? second : first).chosen,
    momentumSum: addScaled(first.momentumSum.slice(), 1, second.momentumSum),
    logWeight: logSumExp([first.logWeight, second.logWeight]),
  };
}

const turnsBack = ({ near, far, momentumSum }: Tree): boolean =>
  dot(momentumSum, near.momentum) <= 0 || dot(momentumSum, far.momentum) <= 0;

function transition(
  target: LogDensity,
  from: Point,
  stepSize: number,
  maxDepth: number,
  random: Random,
): { point: Point; acceptance: number; diverged: boolean } {
  const start = { ...from, momentum: sample(from.x.length, () => random.normal()) };
  const energy = energyOf(start);
  let [steps, accepted, diverged] = [0, 0, false];
  const leaf = (point: Point): Tree => {
    const logWeight = energy - energyOf(point);
    return { near: point, far: point, chosen: point, momentumSum: point.momentum, logWeight };
  };
  const grow = (edge: Point, step: number, depth: number): Tree | undefined => {
    if (depth === 0) {
      const tree = leaf(leapfrog(target, edge, step));
      steps++;
      diverged = !(tree.logWeight > -DIVERGENT_ENERGY);
      if (diverged) return undefined;
      accepted += Math.min(1, Math.exp(tree.logWeight));
      return tree;
    }
    const first = grow(edge, step, depth - 1);
    const second = first && grow(first.far, step, depth - 1);
    if (!first || !second) return undefined;
    const tree = join(first, second, random.uniform() * (1 + Math.exp(first.logWeight - second.logWeight)) < 1);
    return turnsBack(tree) ? undefined : tree;
  };

  let tree = leaf(start);
  for (let depth = 0, direction = 1; depth < maxDepth; depth++) {
    if (random.bernoulli(0.5)) [tree, direction] = [{ ...tree, near: tree.far, far: tree.near }, -direction];
    const added = grow(tree.far, direction * stepSize, depth);
    if (!added) break;
    tree = join(tree, added, -random.exponential() < added.logWeight - tree.logWeight);
    if (turnsBack(tree)) break;
  }
  return { point: tree.chosen, acceptance: accepted / steps, diverged };
}

/** One chain, with a unit mass matrix: scale the parameters alike. The step size is tuned by dual averaging. */
export function sampleNuts(
  target: LogDensity,
  start: ArrayLike<number>,
  { burnIn, draws: count, thin = 1, maxDepth = 10 }: NutsSettings,
  random: Random,
): NutsChain {
  const [x, gradient] = [new Float64Array(start), new Float64Array(start.length)];
  let point: Point = { x, gradient, value: target(x, gradient), momentum: sample(x.length, () => random.normal()) };
  let stepSize = 1;
  while (stepSize > 1e-12 && !(energyOf(leapfrog(target, point, stepSize)) - energyOf(point) < Math.LN2)) stepSize /= 2;

  const anchor = Math.log(10 * stepSize);
  let [shortfall, meanLogStep] = [0, Math.log(stepSize)];
  for (let t = 1; t <= burnIn; t++) {
    const moved = transition(target, point, stepSize, maxDepth, random);
    point = moved.point;
    shortfall += (TARGET_ACCEPTANCE - moved.acceptance - shortfall) / (t + 10);
    const logStep = anchor - (Math.sqrt(t) / 0.05) * shortfall;
    meanLogStep += t ** -0.75 * (logStep - meanLogStep);
    stepSize = Math.exp(t < burnIn ? logStep : meanLogStep);
  }

  const chain: NutsChain = { draws: [], stepSize, divergences: 0 };
  for (let t = 1; t <= count * thin; t++) {
    const moved = transition(target, point, stepSize, maxDepth, random);
    point = moved.point;
    chain.divergences += Number(moved.diverged);
    if (t % thin === 0) chain.draws.push(point.x);
  }
  return chain;
}
