import { fromColumns, multiplyTransposedVector, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { assignFolds, mean, normalLogDensity, standardDeviation, type Random } from "@estimand/probability";
import { FitError, replicates, type Work } from "@estimand/registry";
import { approximate, type Run, type Settings } from "../engine/flow/approximate";
import type { LogDensity } from "../engine/flow/target";
import { foldNetworks, type Architecture, type TrainedNetwork, type Training } from "./network";

const INTERCEPT_SD = 10;

export interface Problem {
  y: Float64Array;
  weights: Float64Array;
  /** The standardised covariates. */
  columns: Float64Array[];
  /** The network's, scaled. */
  inputs: Matrix;
}

export interface CrossFit {
  architecture: Architecture;
  networks: TrainedNetwork[];
  /** Each row's centred output, from the network that did not learn from it. */
  output: Float64Array;
  intercept: number;
  isSilent: boolean;
}

export function* crossFitNetworks(
  { y, weights, columns, inputs }: Problem,
  plan: Architecture & Training & { priorSd: number; folds: number },
  random: Random,
): Work<CrossFit> {
  const { hidden, image, epochs, patience, batchSize, learningRate, weightDecay } = plan;
  const x = fromColumns([y.map(() => 1), ...columns]);
  const ridge = [INTERCEPT_SD, ...columns.map(() => plan.priorSd)].map((sd) => sd ** -2);
  const start = fitGlm(x, y, { family: "binomial", weights, ridge }).coefficients;
  const architecture = { hidden, ...(image && { image }) };
  const folds = assignFolds(y.length, plan.folds, random);
  const meanWeight = mean(weights);
  const data = { inputs, x, y, weights: weights.map((weight) => weight / meanWeight), start, folds };
  const training = { architecture, epochs, patience, batchSize, learningRate, weightDecay };
  const { values: networks, failed } = yield* replicates(foldNetworks, { ...data, ...training }, plan.folds);
  if (failed > 0) throw new FitError("diverged", "A network's training diverged. Lower the learning rate.");
  // Folds differ in level by chance, against their own rows' outcomes, so each is centred.
  const used = networks.map(() => 0);
  const output = y.map((_, i) => networks[folds[i]].heldOut[used[folds[i]]++] - networks[folds[i]].level);
  const intercept = mean(networks.map((network) => network.intercept + network.level));
  return { architecture, networks, output, intercept, isSilent: !(standardDeviation(output) > 1e-6) };
}

/** A logistic regression with independent normal priors about 0. */
function logisticPosterior(
  x: Matrix,
  y: Float64Array,
  offset: Float64Array,
  weights: Float64Array,
  priorSds: number[],
): LogDensity {
  const work = new Float64Array(x.rows);
  return (beta, gradient) => {
    multiplyVector(x, beta, work);
    let value = 0;
    for (let i = 0; i < work.length; i++) {
      const predictor = work[i] + offset[i];
      const odds = Math.exp(-Math.abs(predictor));
      value += weights[i] * (y[i] * predictor - Math.max(predictor, 0) - Math.log(1 + odds));
      work[i] = weights[i] * (y[i] - (predictor > 0 ? 1 : odds) / (1 + odds));
    }
    if (gradient) multiplyTransposedVector(x, work, gradient);
    priorSds.forEach((sd, j) => {
      value += normalLogDensity(beta[j] / sd) - Math.log(sd);
      if (gradient) gradient[j] -= beta[j] / (sd * sd);
    });
    return value;
  };
}

/** Of the slopes and then, under recalibration, of the changes to the intercept and to the network's coefficient. */
export function fitPosterior(
  { y, weights, columns }: Problem,
  { output, intercept, isSilent }: CrossFit,
  plan: { priorSd: number; recalibrate: boolean; degree: number; steps: number; importanceDraws: number },
  random: Random,
): Run {
  const extras = plan.recalibrate ? [y.map(() => 1), ...(isSilent ? [] : [output])] : [];
  const priorSds = [...columns.map(() => plan.priorSd), ...[INTERCEPT_SD, 1].slice(0, extras.length)];
  const offset = output.map((value) => value + intercept);
  const density = logisticPosterior(fromColumns([...columns, ...extras]), y, offset, weights, priorSds);
  const shape = { size: priorSds.length, degree: plan.degree, hidden: [10, 10], unbounded: true };
  const settings: Settings = {
    ...plan,
    approximation: "bernstein",
    shape,
    whiten: true,
    samples: 10,
    learningRate: 0.003,
  };
  return approximate(density, new Float64Array(shape.size), settings, false, random);
}
