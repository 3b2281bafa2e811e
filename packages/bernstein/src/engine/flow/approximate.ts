// One run of variational inference: fit an approximation, then draw from it and weigh the draws.
import { identity, matrix, rowOf, toArray, unwhiten, type Matrix } from "@estimand/core-linalg";
import { cosineSchedule, optimiser } from "@estimand/neural";
import { LOG_SQRT_TWO_PI, normalDensity, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { BernsteinFlow, type FlowShape } from "./flow";
import { fitGaussian, logDeterminant, meanFieldOf, refineGaussian, whitened, type Whitening } from "./gaussian";
import type { LogDensity } from "./target";

export interface Settings {
  approximation: "bernstein" | "full-rank" | "mean-field";
  shape: FlowShape;
  whiten: boolean;
  steps: number;
  samples: number;
  learningRate: number;
  importanceDraws: number;
}

export interface Run {
  whitening: Whitening;
  /** Of the flow; empty for a normal approximation. */
  weights: number[];
  /** The estimate of the ELBO at each step. */
  trace: number[];
  /** Unconstrained. The first half are the approximation's own; the rest are stretched, to reach the tails. */
  draws: Matrix;
  /** The target's log density over the approximation's, at its own draws. */
  ownLogRatios: Float64Array;
  /** The same over the mixture that all the draws come from. */
  logRatios: Float64Array;
}

const GRID_NODES = 48;
const GRID_END = 6;
const STRETCH = 3;
/** An exploring run spends this share of its steps on a flattened target, from the power below up to 1. */
const ANNEALING = 0.4;
const FIRST_POWER = 0.05;

/** Fills a batch of z and their weights: antithetic pairs, or in one dimension a randomly shifted quadrature grid. */
function drawBatch({ input: { values, cols } }: BernsteinFlow, weights: Float64Array, random: Random): void {
  if (cols === 1) {
    const width = (2 * GRID_END) / GRID_NODES;
    const offset = random.uniform();
    for (let i = 0; i < GRID_NODES; i++)
      weights[i] = width * normalDensity((values[i] = (i + offset) * width - GRID_END));
    return;
  }
  for (let i = 0, at = 0; i < weights.length; i++)
    for (let j = 0; j < cols; j++, at++) values[at] = i % 2 ? -values[at - cols] : random.normal();
}

function baseLogDensity(z: ArrayLike<number>, from: number, size: number): number {
  let squares = 0;
  for (let j = 0; j < size; j++) squares += z[from + j] * z[from + j];
  return -0.5 * squares - size * LOG_SQRT_TWO_PI;
}

function trainFlow(
  flow: BernsteinFlow,
  target: LogDensity,
  { steps, learningRate }: Settings,
  explores: boolean,
  random: Random,
): number[] {
  const { graph, input } = flow;
  const { size } = flow.shape;
  const weights = new Float64Array(graph.capacity).fill(1 / graph.capacity);
  const w = new Float64Array(size);
  const pull = new Float64Array(size);
  const step = optimiser(graph, { rate: learningRate, beta2: 0.99, clipNorm: 10 * Math.sqrt(size) });
  const schedule = cosineSchedule();
  const trace: number[] = [];
  for (let done = 0; done < steps; done++) {
    const power = explores ? FIRST_POWER ** Math.min(1, Math.max(0, 1.5 * (1 - done / (ANNEALING * steps)))) : 1;
    drawBatch(flow, weights, random);
    graph.forward(weights.length);
    let elbo = 0;
    let mass = 0;
    for (let i = 0; i < weights.length; i++) {
      const logSlope = flow.transform(i, w);
      const value = target(w, pull) + logSlope;
      if (!Number.isFinite(value)) continue;
      elbo += weights[i] * (value - baseLogDensity(input.values, i * size, size));
      mass += weights[i];
      if (power < 1) for (let j = 0; j < size; j++) pull[j] *= power;
      flow.pullBack(i, w, pull, -weights[i]);
    }
    if (mass === 0)
      throw new FitError(
        "diverged",
        `In step ${done + 1} the log density was not finite at any draw. Check the constraints and that the posterior is proper, or lower the learning rate.`,
      );
    trace.push(elbo / mass);
    graph.backward();
    step(1, schedule(done / steps));
  }
  return trace;
}

function weighDraws(
  flow: BernsteinFlow | undefined,
  density: LogDensity,
  whitening: Whitening,
  count: number,
  random: Random,
): Pick<Run, "draws" | "ownLogRatios" | "logRatios"> {
  const size = whitening.center.length;
  const own = Math.ceil(count / 2);
  const draws = matrix(count, size);
  const ownLogRatios = new Float64Array(own);
  const logRatios = new Float64Array(count);
  const batch = flow?.graph.capacity ?? 1;
  const z = flow?.input.values ?? new Float64Array(size);
  const w = new Float64Array(size);
  const logScale = logDeterminant(whitening);
  for (let top = 0; top < count; top += batch) {
    const rows = Math.min(batch, count - top);
    for (let at = 0; at < rows * size; at++) z[at] = random.normal();
    for (let i = Math.max(0, own - top); i < rows; i++) z[i * size + ((top + i) % size)] *= STRETCH;
    flow?.graph.forward(rows);
    for (let i = 0; i < rows; i++) {
      if (!flow) w.set(z);
      const logSlope = flow ? flow.transform(i, w) : 0;
      const found =
        density(unwhiten(whitening, w, rowOf(draws, top + i))) +
        logScale +
        logSlope -
        baseLogDensity(z, i * size, size);
      const logRatio = Number.isFinite(found) ? found : -Infinity;
      let stretched = 0;
      for (let j = 0; j < size; j++) stretched += Math.exp(0.5 * (1 - STRETCH ** -2) * z[i * size + j] ** 2);
      if (top + i < own) ownLogRatios[top + i] = logRatio;
      logRatios[top + i] = logRatio - Math.log((own + ((count - own) * stretched) / (size * STRETCH)) / count);
    }
  }
  return { draws, ownLogRatios, logRatios };
}

/** An exploring run first spreads out over a flattened target, so that it can find other modes. */
export function approximate(
  density: LogDensity,
  start: Float64Array,
  settings: Settings,
  explores: boolean,
  random: Random,
): Run {
  const { approximation, shape, whiten, steps, samples, importanceDraws } = settings;
  if (approximation !== "bernstein") {
    let fit = fitGaussian(density, start, random, steps);
    if (approximation === "mean-field") fit = refineGaussian(density, meanFieldOf(fit.whitening), random, true, steps);
    return { ...fit, weights: [], ...weighDraws(undefined, density, fit.whitening, importanceDraws, random) };
  }
  const whitening = whiten
    ? fitGaussian(density, start, random).whitening
    : { center: start, factor: identity(shape.size) };
  const flow = new BernsteinFlow(shape, shape.size === 1 ? GRID_NODES : samples);
  return flow.graph.use(random, () => {
    const trace = trainFlow(flow, whitened(density, whitening), settings, explores, random);
    return {
      whitening,
      trace,
      weights: toArray(flow.graph.weights),
      ...weighDraws(flow, density, whitening, importanceDraws, random),
    };
  });
}
