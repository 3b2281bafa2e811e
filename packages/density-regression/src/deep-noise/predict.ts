// Predictions from a fit's draws, by simulating the noise.
import { cholesky, columnOf, crossProduct, matrix, type Matrix } from "@estimand/core-linalg";
import type { Table } from "@estimand/formula";
import { allRows, inBatches } from "@estimand/neural";
import { mean, Random, sample } from "@estimand/probability";
import type { Forecast, Prediction } from "../engine/predictive/law";
import { jointNormalMixture, NormalMixture } from "../engine/predictive/normal-mixture";
import { newRows, withAnInput, type RegressionModel } from "../engine/predictive/read";
import {
  buildNetwork,
  classChances,
  loadPaths,
  toLayers,
  type Layer,
  type Network,
  type NetworkShape,
} from "./network";

export interface Posterior {
  shape: NetworkShape;
  draws: number[][];
  /** Simulated for each draw. */
  paths: number;
  /** Of the responses, which the network gives standardised. */
  center: number[];
  scale: number[];
}

export type Model = Posterior & RegressionModel;

const ROWS_AT_ONCE = 32;
const PATHS_AT_ONCE = 2048;

/**
 * Yields what `begin` collects for each batch of rows; its `visit` sees the network under each draw in turn. A draw's
 * paths are fixed, so a row's prediction depends on no other row.
 */
export function* simulateBatches<Collected>(
  { shape, draws, paths }: Posterior,
  x: Matrix,
  begin: (rows: number) => { collected: Collected; visit(network: Network, draw: number, replay: () => void): void },
): Iterable<Collected> {
  const capacity = Math.max(1, Math.min(ROWS_AT_ONCE, Math.floor(PATHS_AT_ONCE / paths)));
  const network = buildNetwork(shape, capacity, paths, true);
  const { graph } = network;
  for (const rows of inBatches(allRows(x.rows), capacity)) {
    const { collected, visit } = begin(rows.length);
    graph.use(new Random(0), () => {
      const count = loadPaths(network, x, rows, paths);
      draws.forEach((weights, draw) => {
        const replay = (): void => {
          network.noise.random = new Random(draw);
          graph.forward(count);
        };
        graph.loadWeights(weights);
        replay();
        visit(network, draw, replay);
      });
    });
    yield collected;
  }
}

/** For each row, the outputs on every path of every draw. */
function* outputsByRow(posterior: Posterior, x: Matrix): Iterable<Matrix> {
  const { shape, draws, paths } = posterior;
  const run = paths * shape.outputs;
  const batches = simulateBatches(posterior, x, (rows) => {
    const collected = Array.from({ length: rows }, () => matrix(draws.length * paths, shape.outputs));
    return {
      collected,
      visit: ({ output }, draw) =>
        collected.forEach(({ data }, i) => data.set(output.values.subarray(i * run, (i + 1) * run), draw * run)),
    };
  });
  for (const batch of batches) yield* batch;
}

/** The responses' spread around a path's mean: the last hidden layer's noise, passed on, and their own. */
function residualLaw(layers: Layer[]): { sds: Float64Array; correlationRoot: Float64Array } {
  const { weights, inputSds } = layers[layers.length - 1];
  const { cols } = weights;
  const passed = layers.at(-2)?.outputSds.map((sd) => sd * sd) ?? new Float64Array(weights.rows);
  const { data } = crossProduct(weights, passed);
  const sds = inputSds.map((sd, k) => Math.sqrt((data[k * cols + k] += sd * sd)));
  const correlations = data.map((value, at) => value / (sds[Math.floor(at / cols)] * sds[at % cols]));
  return { sds, correlationRoot: (cholesky(matrix(cols, cols, correlations)) as Matrix).data };
}

export function* predictRows(posterior: Posterior, x: Matrix): Iterable<Prediction> {
  const { shape, draws, paths, center, scale } = posterior;
  const residuals = draws.map((weights) => residualLaw(toLayers(shape, weights)));
  const residualOf = (k: number): (typeof residuals)[number] => residuals[Math.floor(k / paths)];
  const count = draws.length * paths;
  const weights = new Float64Array(count).fill(1 / count);
  const sds = scale.map((unit, j) => sample(count, (k) => unit * residualOf(k).sds[j]));
  for (const { data, cols } of outputsByRow(posterior, x)) {
    const margins = center.map((middle, j) => {
      const means = sample(count, (k) => middle + scale[j] * data[k * cols + j]);
      return new NormalMixture(weights, means, sds[j], draws.length);
    });
    yield jointNormalMixture(margins, (k) => residualOf(k).correlationRoot);
  }
}

/** For each row, the chance of each class under each draw. */
export function* classChanceDraws(posterior: Posterior, x: Matrix): Iterable<Matrix> {
  const { shape, draws, paths } = posterior;
  const chances = new Float64Array(shape.outputs + 1);
  for (const { data, rows, cols } of outputsByRow(posterior, x)) {
    const byDraw = matrix(draws.length, cols + 1);
    for (let k = 0; k < rows; k++) {
      classChances(data, k * cols, chances);
      for (let c = 0; c <= cols; c++) byDraw.data[Math.floor(k / paths) * (cols + 1) + c] += chances[c] / paths;
    }
    yield byDraw;
  }
}

export const columnMeans = (values: Matrix): Float64Array => sample(values.cols, (k) => mean(columnOf(values, k)));

export function forecast(model: Model, table: Table | undefined, responses: string[]): Forecast {
  const { frame, x } = newRows(table, model.inputs, responses);
  const chances = (): Float64Array[] => Array.from(classChanceDraws(model, withAnInput(x)), columnMeans);
  return { frame, x, predictions: () => predictRows(model, withAnInput(x)), chances };
}
