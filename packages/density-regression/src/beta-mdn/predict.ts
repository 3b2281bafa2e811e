// Predictions from a fit's draws of the weights.
import { dot, fromRows, matrix, rowOf, takeRows, type Matrix } from "@estimand/core-linalg";
import type { Table } from "@estimand/formula";
import { allRows, inBatches, memberOutputs } from "@estimand/neural";
import { betaQuantile, logSumExp, mean, normalCdf, Random, sample, standardDeviation } from "@estimand/probability";
import type { ConditionalLaw, Forecast, Prediction } from "../engine/predictive/law";
import { jointNormalMixture, NormalMixture } from "../engine/predictive/normal-mixture";
import { newRows, withAnInput, type RegressionModel } from "../engine/predictive/read";
import { BetaMixture, tabulateMarginal, unsqueeze } from "./beta-mixture";
import { Copula } from "./copula";
import { betaShapes, createHead, normalHeadSd, outputCount, pairCount } from "./heads";
import { squeezeRow, squeezingLaw, type Squeeze } from "./marginal";
import { buildNetwork, outputScales, type NetworkShape } from "./network";

export interface ResponseCoding {
  squeeze: Squeeze;
  /** Of the responses, which the normal head reads standardised. */
  center: number[];
  scale: number[];
}

export interface Posterior extends ResponseCoding {
  shape: NetworkShape;
  draws: number[][];
}

export type Model = Posterior & RegressionModel;

const ROWS_AT_ONCE = 64;
const MARGIN_DRAWS = 1000;

/** The responses as the head reads them. */
export function codeTargets({ shape, squeeze, center, scale }: Omit<Posterior, "draws">, y: Matrix): Matrix {
  return fromRows(
    Array.from({ length: y.rows }, (_, i) =>
      shape.head === "beta"
        ? squeezeRow(squeeze, rowOf(y, i)).codes
        : rowOf(y, i).map((value, j) => (value - center[j]) / scale[j]),
    ),
  );
}

/** For each row of x, the scaled outputs under every draw. */
export function* outputsByRow({ shape, draws }: Pick<Posterior, "shape" | "draws">, x: Matrix): Iterable<Matrix> {
  const network = buildNetwork(shape, ROWS_AT_ONCE);
  const width = network.output.cols;
  for (const rows of inBatches(allRows(x.rows), ROWS_AT_ONCE)) {
    const batch = takeRows(x, rows);
    const scales = outputScales(shape, batch);
    const byRow = Array.from(rows, () => matrix(draws.length, width));
    memberOutputs(network, draws, batch).forEach(({ data }, draw) => {
      for (let i = 0; i < rows.length; i++)
        for (let k = 0; k < width; k++) byRow[i].data[draw * width + k] = data[i * width + k] * scales[i];
    });
    yield* byRow;
  }
}

/** The weight of every component of every draw. */
function mixingWeights(outputs: Matrix, components: number): Float64Array {
  const weights = new Float64Array(outputs.rows * components);
  for (let draw = 0; draw < outputs.rows; draw++) {
    const logits = rowOf(outputs, draw).subarray(0, components);
    const total = logSumExp(logits);
    for (let j = 0; j < components; j++) weights[draw * components + j] = Math.exp(logits[j] - total) / outputs.rows;
  }
  return weights;
}

/** One output for every component of every draw: block 1 + 2i holds response i's locations, and the next its scales. */
function outputBlock({ rows, cols, data }: Matrix, components: number, block: number): Float64Array {
  return sample(
    rows * components,
    (k) => data[Math.floor(k / components) * cols + block * components + (k % components)],
  );
}

function normalPrediction({ shape, center, scale }: Omit<Posterior, "draws">, outputs: Matrix): Prediction {
  const { components } = shape;
  const weights = mixingWeights(outputs, components);
  return jointNormalMixture(
    center.map((middle, i) => {
      const means = outputBlock(outputs, components, 1 + 2 * i).map((value) => middle + scale[i] * value);
      const sds = outputBlock(outputs, components, 2 + 2 * i).map((value) => scale[i] * normalHeadSd(value));
      return new NormalMixture(weights, means, sds, outputs.rows);
    }),
  );
}

/** A kernel estimate from simulated values, shrunk to keep their variance. It has no posterior draws. */
function smoothedLaw(values: Float64Array): ConditionalLaw {
  const middle = mean(values);
  const width = 0.5 * values.length ** -0.2;
  const law = new NormalMixture(
    values.map(() => 1 / values.length),
    values.map((value) => middle + Math.sqrt(1 - width ** 2) * (value - middle)),
    new Float64Array(values.length).fill(width * standardDeviation(values)),
  );
  return {
    logDensity: (y) => law.logDensity(y),
    cdf: (y) => law.cdf(y),
    quantile: (p) => law.quantile(p),
    moments: () => law.moments(),
  };
}

function betaPredictor({ shape, squeeze }: Posterior): (outputs: Matrix) => Prediction {
  const { components, responses, concentration, lkjShape } = shape;
  const head = createHead(shape);
  const slopes = new Float64Array(outputCount(shape));
  const copula = pairCount(shape) > 0 ? new Copula(responses, lkjShape as number) : undefined;
  // Under a joint marginal, only the first response is squeezed by a law of its own.
  const tables = squeeze.map((_, i) => tabulateMarginal(squeezingLaw(squeeze, i, [])));
  return (outputs) => {
    const weights = mixingWeights(outputs, components);
    const shapes = Array.from({ length: responses }, (_, i) => {
      const a = outputBlock(outputs, components, 1 + 2 * i);
      const b = outputBlock(outputs, components, 2 + 2 * i);
      for (let k = 0; k < a.length; k++) [a[k], b[k]] = betaShapes(a[k], b[k], concentration);
      return { a, b };
    });
    const draw = (random: Random): number[] => {
      const k = random.categorical(weights);
      const from = components * (1 + 2 * responses) + (k % components) * pairCount(shape);
      copula?.setCorrelations(rowOf(outputs, Math.floor(k / components)), from);
      const white = sample(responses, () => random.normal());
      const y: number[] = [];
      shapes.forEach(({ a, b }, i) => {
        const logit = copula
          ? betaLogitAt(dot(white, rowOf(copula.root, i)), a[k], b[k])
          : random.logGamma(a[k]) - random.logGamma(b[k]);
        y.push(tables[i] ? tables[i].responseAt(logit) : unsqueeze(squeezingLaw(squeeze, i, y), logit));
      });
      return y;
    };
    let margins: ConditionalLaw[] | undefined;
    const findMargins = (): ConditionalLaw[] => {
      const random = new Random(0);
      const simulated = Array.from({ length: tables.length < responses ? MARGIN_DRAWS : 0 }, () => draw(random));
      return shapes.map(({ a, b }, i) =>
        tables[i]
          ? new BetaMixture(tables[i], weights, a, b, outputs.rows)
          : smoothedLaw(Float64Array.from(simulated, (y) => y[i])),
      );
    };
    return {
      get margins() {
        return (margins ??= findMargins());
      },
      logDensity(y) {
        const { codes, logDensity } = squeezeRow(squeeze, y);
        const logLiks = sample(outputs.rows, (k) => head.logLik(rowOf(outputs, k), codes, 0, slopes));
        return logDensity + logSumExp(logLiks) - Math.log(outputs.rows);
      },
      draw,
    };
  };
}

/** The logit of the Beta's quantile at Φ(z). */
function betaLogitAt(z: number, a: number, b: number): number {
  if (z > 0) return -betaLogitAt(-z, b, a);
  const y = betaQuantile(normalCdf(z), a, b);
  return Math.log(y) - Math.log1p(-y);
}

export function* predictRows(posterior: Posterior, x: Matrix): Iterable<Prediction> {
  const predict =
    posterior.shape.head === "beta"
      ? betaPredictor(posterior)
      : (outputs: Matrix) => normalPrediction(posterior, outputs);
  for (const outputs of outputsByRow(posterior, x)) yield predict(outputs);
}

export function meanLogLik(posterior: Posterior, x: Matrix, y: Matrix): number {
  return mean(Array.from(predictRows(posterior, x), ({ logDensity }, i) => logDensity(rowOf(y, i))));
}

/** Of the marginal alone: what the covariates have to improve on. */
export function marginalMeanLogLik(squeeze: Squeeze, y: Matrix): number {
  return mean(sample(y.rows, (i) => squeezeRow(squeeze, rowOf(y, i)).logDensity));
}

export function forecast(model: Model, table: Table | undefined, responses: string[]): Forecast {
  const { frame, x } = newRows(table, model.inputs, responses);
  const predictions = (): Iterable<Prediction> => predictRows(model, withAnInput(x));
  return { frame, x, predictions, marginalMeanLogLik: (y) => marginalMeanLogLik(model.squeeze, y) };
}
