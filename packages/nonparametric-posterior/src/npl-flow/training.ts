// Ott and Williamson's Algorithm 3: one flow, trained under fresh Dirichlet weights and pseudo-rows at every step.
import { indexRange, matrix, rowOf, takeRows, toArray, type Matrix } from "@estimand/core-linalg";
import { evaluate, optimiser, type Network, type Tensor } from "@estimand/neural";
import { mean, Random, sample, splitFold } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import {
  logNormaliser,
  matchMoments,
  normalLogDensities,
  whitenRows,
  type NormalLaw,
} from "../engine/dirichlet/normal-rows";
import { drawPseudoRows, stackRows, type Plausible } from "../engine/dirichlet/prior";
import { meanWeights, weightSampler } from "../engine/dirichlet/weights";
import { buildFlow, type Architecture } from "./flow";

type Mode = "shared" | "per-draw" | "plain";
/** A normal law with the data's moments, with or without their correlations; a table; or a sampler. */
type Base = "normal" | "independent" | Plausible<Matrix>;

export interface Setting {
  architecture: Architecture;
  rows: Matrix;
  /** The spacing of each column's values where they are rounded, or 0. */
  spacings: Float64Array;
  base: Base;
  mode: Mode;
  whiten: boolean;
  pseudoRows: number;
  batchSize: number;
  learningRate: number;
  steps: number;
}

export const CHECK_EVERY = 10;
const PATIENCE = 12;
const MOST_ROWS_FOR_MEAN = 1000;
const DIVERGED = "Training diverged. Lower the learning rate, and look for extreme values in the data.";

/** Spreads rounded values evenly over their cells, in place: on a grid, a density could grow without bound. */
function dequantise(rows: Matrix, spacings: Float64Array, random: Random): Matrix {
  spacings.forEach((spacing, j) => {
    for (let at = j; spacing > 0 && at < rows.data.length; at += rows.cols)
      rows.data[at] += spacing * (random.uniform() - 0.5);
  });
  return rows;
}

export function momentsOf(rows: Matrix, independent: boolean): NormalLaw {
  const law = matchMoments(rows, independent);
  if (law) return law;
  throw new FitError(
    "collinear",
    "The rows' covariance is singular, so a density has no maximum: a column is a combination of others, or the rows are too few.",
  );
}

function latentMean({ cols, data }: { cols: number; data: ArrayLike<number> }, weights: Float64Array): Float64Array {
  const center = new Float64Array(cols - 1);
  let total = 0;
  for (let i = 0; i < weights.length; i++) {
    total += weights[i];
    for (let j = 0; j < cols - 1; j++) center[j] += weights[i] * data[i * cols + j];
  }
  return center.map((value) => value / total);
}

/** Σ w (½|z − μ|² − ln det). μ is the inner optimum, so no gradient passes through it. */
function weightedLoss({ values, gradient, cols }: Tensor, weights: Float64Array, center: Float64Array): number {
  let loss = 0;
  for (let i = 0, at = 0; i < weights.length; i++, at++) {
    for (let j = 0; j < cols - 1; j++, at++) {
      const error = values[at] - center[j];
      loss += 0.5 * weights[i] * error * error;
      gradient[at] = weights[i] * error;
    }
    loss -= weights[i] * values[at];
    gradient[at] = -weights[i];
  }
  return loss;
}

/** From a row of latent values and log determinant, apart from the normaliser. */
export function latentLogDensity(latent: Float64Array, center: ArrayLike<number>): number {
  let value = latent[center.length];
  for (let j = 0; j < center.length; j++) value -= 0.5 * (latent[j] - center[j]) ** 2;
  return value;
}

/** Gives whitened rows: real ones by index, and `count` fresh ones from the prior. */
function rowSource({ rows, spacings, base }: Setting, whitening: NormalLaw, count: number, random: Random) {
  const spread = (which: ArrayLike<number>): Matrix => dequantise(takeRows(rows, which), spacings, random);
  const isNormal = typeof base === "string";
  const source = isNormal ? momentsOf(spread(indexRange(rows.rows)), base === "independent") : base;
  return {
    realRows: (which: ArrayLike<number>): Matrix => whitenRows(whitening, spread(which)),
    pseudoRows(): Matrix {
      if (count === 0) return matrix(0, rows.cols);
      const drawn = drawPseudoRows(source, count, random);
      return whitenRows(whitening, isNormal ? drawn : dequantise(drawn, spacings, random));
    },
  };
}

interface TrainingPlan {
  setting: Setting;
  whitening: NormalLaw;
  priorStrength: number;
}

/** Trains on an open graph a step at a time, and draws latent means from the posterior. */
function trainer(
  { graph, input, output }: Network,
  { setting, whitening, priorStrength }: TrainingPlan,
  random: Random,
) {
  const { rows, mode } = setting;
  const n = rows.rows;
  const count = priorStrength > 0 ? setting.pseudoRows : 0;
  const { realRows, pseudoRows } = rowSource(setting, whitening, count, random);
  const lawOf = (size: number) => ({ rows: size, priorStrength: (priorStrength * size) / n, pseudoRows: count });
  const own = mode === "per-draw" ? { weights: weightSampler(lawOf(n))(random), pseudoRows: pseudoRows() } : undefined;
  const origin = mode === "plain" ? new Float64Array(rows.cols) : undefined;

  const size = Math.min(n, setting.batchSize);
  const drawWeights = weightSampler(lawOf(size));
  const evenWeights = meanWeights(lawOf(size));
  const weightsOfBatch = (batch: Int32Array): Float64Array => {
    if (!own) return mode === "plain" ? evenWeights : drawWeights(random);
    return evenWeights.map((_, i) => (i < size ? own.weights[batch[i]] : (own.weights[n + i - size] * size) / n));
  };
  const move = optimiser(graph, { rate: setting.learningRate, clipNorm: 100 });
  const order = indexRange(n);
  let next = n;
  return {
    step(): void {
      if (next + size > n) {
        next = 0;
        if (size < n) random.shuffle(order);
      }
      const batch = order.subarray(next, (next += size));
      const weights = weightsOfBatch(batch);
      input.values.set(realRows(batch).data);
      input.values.set((own?.pseudoRows ?? pseudoRows()).data, size * rows.cols);
      graph.forward(size + count, { dropout: true });
      const center = origin ?? latentMean({ cols: output.cols, data: output.values }, weights);
      if (!Number.isFinite(weightedLoss(output, weights, center))) throw new FitError("diverged", DIVERGED);
      graph.backward();
      move(n / (size * (n + priorStrength)));
    },
    /** At the mean weights, from some of the rows. */
    roughCenter(): Float64Array {
      if (origin) return origin;
      const some = order.subarray(0, MOST_ROWS_FOR_MEAN);
      const latent = evaluate(input, output, stackRows(realRows(some), pseudoRows()));
      return latentMean(latent, meanWeights(lawOf(some.length)));
    },
    centers(draws: number): Float64Array[] {
      if (origin) return [origin];
      const latent = evaluate(input, output, realRows(indexRange(n)));
      const withPseudoRows = (drawn: Matrix): Matrix => stackRows(latent, evaluate(input, output, drawn));
      if (own) return [latentMean(withPseudoRows(own.pseudoRows), own.weights)];
      const drawAll = weightSampler(lawOf(n));
      return Array.from({ length: draws }, () => latentMean(withPseudoRows(pseudoRows()), drawAll(random)));
    },
  };
}

const flowFor = ({ architecture, rows, batchSize, pseudoRows }: Setting): Network =>
  buildFlow(architecture, Math.min(rows.rows, batchSize) + pseudoRows);

export interface Validation {
  setting: Setting;
  strengths: number[];
  /** A row's fold; one at or above `foldCount` is never held out. */
  folds: Int32Array;
  foldCount: number;
  earlyStopping: boolean;
}

/** For one strength and one fold, the held-out mean log density at the start and after every few steps, and a normal law's. */
export const validationCurves = defineTask(
  "validation",
  ({ setting, strengths, folds, foldCount, earlyStopping }: Validation) => {
    const flow = flowFor(setting);
    return (index, random) => {
      const split = splitFold(folds, index % foldCount);
      const rows = takeRows(setting.rows, split.training);
      const heldOut = takeRows(setting.rows, split.heldOut);
      // The same noise in every run, so that strengths are compared on the same rows.
      const noise = new Random(index % foldCount);
      const spread = dequantise(takeRows(rows, indexRange(rows.rows)), setting.spacings, noise);
      const whitening = momentsOf(spread, !setting.whiten);
      const normal = mean(normalLogDensities(momentsOf(spread, false), dequantise(heldOut, setting.spacings, noise)));
      whitenRows(whitening, heldOut);
      return flow.graph.use(random, () => {
        const priorStrength = strengths[Math.floor(index / foldCount)];
        const training = trainer(flow, { setting: { ...setting, rows }, whitening, priorStrength }, random);
        const curve: number[] = [];
        let best = 0;
        for (let step = 0; step <= setting.steps; step++) {
          if (step % CHECK_EVERY === 0) {
            const center = training.roughCenter();
            const latent = evaluate(flow.input, flow.output, heldOut);
            curve.push(
              logNormaliser(whitening) + mean(sample(latent.rows, (i) => latentLogDensity(rowOf(latent, i), center))),
            );
            if (curve[curve.length - 1] > curve[best]) best = curve.length - 1;
            if (earlyStopping && curve.length - best > PATIENCE) break;
          }
          training.step();
        }
        return { curve, normal };
      });
    };
  },
  { slow: true },
);

export interface Member {
  weights: number[];
  /** Posterior draws of the latent mean. */
  centers: number[][];
}

export const trainedFlows = defineTask(
  "flow",
  (plan: TrainingPlan & { draws: number }) => {
    const flow = flowFor(plan.setting);
    return (_, random): Member =>
      flow.graph.use(random, () => {
        const training = trainer(flow, plan, random);
        for (let step = 0; step < plan.setting.steps; step++) training.step();
        return { weights: flow.graph.saveWeights(), centers: training.centers(plan.draws).map(toArray) };
      });
  },
  { slow: true },
);
