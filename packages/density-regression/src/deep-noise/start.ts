// A chain's start: weights and noise scales by gradient descent on the simulated likelihood, then latent values to suit.
import { matrix, type Matrix } from "@estimand/core-linalg";
import { allRows, cosineSchedule, inBatches, train } from "@estimand/neural";
import { logSumExp, type Random } from "@estimand/probability";
import type { GibbsState } from "./gibbs";
import { buildNetwork, classChances, loadPaths, toLayers, type Network, type NetworkShape } from "./network";

export interface Sample {
  x: Matrix;
  /** Standardised responses, or one column of class numbers. */
  y: Matrix;
}

export interface StartSettings {
  steps: number;
  paths: number;
  batchSize: number;
  learningRate: number;
}

const LATENT_PATHS = 32;
const LATENT_ROWS = 16;
/** Held-out losses are taken about this many times. */
const CHECKS = 40;
/**
 * Normal errors are a saddle point: hidden noise gains nothing there until it is large enough to be shaped. So a
 * penalty on the log scale of the responses' own noise pushes the variance into the layers, and fades over this share
 * of the steps.
 */
const PUSH = { strength: 0.5, share: 0.7 };

/** One row's log-likelihood on each of its paths, which begin at row `first` of the batch. */
function pathLogLiks(
  { output, outputLogSds }: Network,
  classifies: boolean,
  y: Matrix,
  row: number,
  first: number,
  logLiks: Float64Array,
): Float64Array {
  const { values, cols } = output;
  if (classifies) {
    const chances = new Float64Array(cols + 1);
    for (let path = 0; path < logLiks.length; path++)
      logLiks[path] = Math.log(classChances(values, (first + path) * cols, chances)[y.data[row]] + 1e-300);
    return logLiks;
  }
  logLiks.fill(0);
  for (let k = 0; k < cols; k++) {
    const precision = Math.exp(-2 * outputLogSds.values[k]);
    for (let path = 0; path < logLiks.length; path++)
      logLiks[path] -=
        0.5 * precision * (y.data[row * cols + k] - values[(first + path) * cols + k]) ** 2 + outputLogSds.values[k];
  }
  return logLiks;
}

/** Minus the log of each row's mean likelihood over its paths, up to a constant. */
function simulatedLoss(network: Network, classifies: boolean, y: Matrix, paths: number): (rows: Int32Array) => number {
  const { output, outputLogSds } = network;
  const { cols } = output;
  const logLiks = new Float64Array(paths);
  const chances = new Float64Array(cols + 1);
  return (rows) => {
    const { values, gradient } = output;
    const precisions = Array.from(outputLogSds.values, (logSd) => Math.exp(-2 * logSd));
    let loss = 0;
    for (let i = 0; i < rows.length; i++) {
      const total = logSumExp(pathLogLiks(network, classifies, y, rows[i], i * paths, logLiks));
      loss -= total;
      for (let path = 0; path < paths; path++) {
        // Shares too small to matter would leave subnormal gradients, which are slow.
        if (logLiks[path] < total - 15) continue;
        const share = Math.exp(logLiks[path] - total);
        const at = (i * paths + path) * cols;
        if (classifies) classChances(values, at, chances);
        for (let k = 0; k < cols; k++) {
          const miss = classifies
            ? chances[k] - Number(y.data[rows[i]] === k)
            : values[at + k] - y.data[rows[i] * cols + k];
          gradient[at + k] = share * miss * (classifies ? 1 : precisions[k]);
          if (!classifies) outputLogSds.gradient[k] += share * (1 - precisions[k] * miss * miss);
        }
      }
    }
    return loss;
  };
}

/** The weights with the least loss on the `validation` rows. */
export function descend(
  shape: NetworkShape,
  { x, y }: Sample,
  split: { rows: Int32Array; validation: Int32Array },
  { steps, paths, batchSize, learningRate }: StartSettings,
  random: Random,
): Float32Array {
  const network = buildNetwork(shape, batchSize, paths, false);
  const { graph } = network;
  network.noise.random = random;
  let waiting: Int32Array[] = [];
  const nextBatch = (): Int32Array => {
    if (waiting.length === 0) waiting = inBatches(random.shuffle(split.rows.slice()), batchSize);
    return waiting.pop() as Int32Array;
  };
  const epochs = Math.min(CHECKS, steps);
  const loss = simulatedLoss(network, shape.classifies, y, paths);
  let taken = 0;
  return graph.use(random, () => {
    train(graph, {
      rows: () => Array.from({ length: Math.ceil(steps / epochs) }, nextBatch),
      validation: split.validation,
      batchSize,
      load: (rows) => loadPaths(network, x, rows, paths),
      loss(rows, learning) {
        const push =
          learning && !shape.classifies ? PUSH.strength * Math.max(0, 1 - taken++ / (PUSH.share * steps)) : 0;
        for (let k = 0; k < shape.outputs; k++) network.outputLogSds.gradient[k] += push * rows.length;
        return loss(rows);
      },
      optimiser: { rate: learningRate, clipNorm: 5 },
      schedule: cosineSchedule(0.02),
      epochs,
    });
    return graph.weights.slice();
  });
}

/** For each row, one of its simulated paths, chosen by how well it explains the response. */
export function startingState(
  shape: NetworkShape,
  { x, y }: Sample,
  weights: Float32Array,
  random: Random,
): GibbsState {
  const network = buildNetwork(shape, LATENT_ROWS, LATENT_PATHS, false);
  const { graph, hidden, output } = network;
  network.noise.random = random;
  const [u, v] = [0, 1].map(() => shape.hidden.map((units) => matrix(x.rows, units)));
  const last = shape.classifies ? matrix(x.rows, shape.outputs) : y;
  const copies = hidden.flatMap((layer, l) => [
    { from: layer.u, to: u[l] },
    { from: layer.v, to: v[l] },
  ]);
  if (shape.classifies) copies.push({ from: output, to: last });
  const logLiks = new Float64Array(LATENT_PATHS);
  graph.use(random, () => {
    graph.loadWeights(weights);
    for (const rows of inBatches(allRows(x.rows), LATENT_ROWS)) {
      graph.forward(loadPaths(network, x, rows, LATENT_PATHS));
      rows.forEach((row, i) => {
        const total = logSumExp(pathLogLiks(network, shape.classifies, y, row, i * LATENT_PATHS, logLiks));
        const chosen = i * LATENT_PATHS + random.categorical(logLiks.map((logLik) => Math.exp(logLik - total)));
        for (const { from, to } of copies)
          to.data.set(from.values.subarray(chosen * to.cols, (chosen + 1) * to.cols), row * to.cols);
      });
    }
  });
  return { layers: toLayers(shape, weights), u: [x, ...u], v: [...v, last] };
}
