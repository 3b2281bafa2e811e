// The Gibbs sampler of Zhang, Liu and Kang (2022): every latent value, weight and variance in each sweep.
import {
  cholesky,
  columnOf,
  crossProduct,
  identity,
  matrix,
  multiply,
  multiplyTransposed,
  rowOf,
  solveLower,
  solveLowerTransposed,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { softplus, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { withIntercept } from "../engine/predictive/baseline";
import { activateAll, InputSampler, kinksOf, type Piece } from "./activation";
import type { Layer } from "./network";

export interface GibbsState {
  layers: Layer[];
  /** Each layer's input; the first is the covariates. */
  u: Matrix[];
  /** Each layer's output before the activation; the last is the responses, or the logits. */
  v: Matrix[];
}

export interface GibbsModel {
  pieces: Piece[];
  /** Of the inverse gamma prior on every variance. */
  prior: { shape: number; scale: number };
  /** Layers whose noise variances centre the noise's prior, with the weight of all the rows. */
  anchor?: Layer[];
  /** Each row's class, where the last layer gives logits. */
  classes?: ArrayLike<number>;
}

function factorise(precision: Matrix): Matrix {
  const root = cholesky(precision);
  if (root) return root;
  throw new FitError(
    "diverged",
    "The Gibbs sampler met a singular precision matrix. Look for extreme values in the data, or raise the prior's scale.",
  );
}

export function layerMeans({ weights, bias }: Layer, u: Matrix): Matrix {
  const means = multiply(u, weights);
  const { data, cols } = means;
  for (let at = 0; at < data.length; at += cols) for (let k = 0; k < cols; k++) data[at + k] += bias[k];
  return means;
}

function drawUnitInputs(
  layer: Layer,
  means: Matrix,
  next: Matrix,
  v: Matrix,
  sampler: InputSampler,
  random: Random,
): void {
  const { cols, data } = v;
  for (let k = 0; k < cols; k++) {
    sampler.setNoise(layer.inputSds[k], layer.outputSds[k]);
    for (let at = k; at < data.length; at += cols) data[at] = sampler.draw(means.data[at], next.data[at], random);
  }
}

/** One elliptical slice step (Murray, Adams and MacKay 2010) for each logit: exact, and free of tuning. */
function drawLogits({ inputSds }: Layer, means: Matrix, v: Matrix, classes: ArrayLike<number>, random: Random): void {
  const { rows, cols, data } = v;
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < cols; k++) {
      let others = 0;
      for (let j = 0; j < cols; j++) if (j !== k) others += softplus(data[i * cols + j] - others);
      const at = i * cols + k;
      const sign = classes[i] === k ? -1 : 1;
      const ceiling = softplus(sign * (data[at] - others)) + random.exponential();
      const current = data[at] - means.data[at];
      const auxiliary = inputSds[k] * random.normal();
      let high = 2 * Math.PI * random.uniform();
      let low = high - 2 * Math.PI;
      for (let angle = high; ; angle = random.between(low, high)) {
        data[at] = means.data[at] + current * Math.cos(angle) + auxiliary * Math.sin(angle);
        if (!(softplus(sign * (data[at] - others)) > ceiling)) break;
        if (angle < 0) low = angle;
        else high = angle;
      }
    }
  }
}

/** The inputs u of `layer`, from its outputs v and the activated values below. All rows share one precision. */
function drawLayerInputs(layer: Layer, v: Matrix, activated: Float64Array, sds: Float64Array, random: Random): Matrix {
  const size = sds.length;
  const backward = transpose(layer.weights);
  const pull = matrix(backward.rows, size, backward.data.slice());
  const shift = new Float64Array(size);
  layer.inputSds.forEach((sd, k) => {
    for (let j = 0; j < size; j++) shift[j] += layer.bias[k] * (pull.data[k * size + j] /= sd * sd);
  });
  const own = sds.map((sd) => sd ** -2);
  const precision = multiplyTransposed(backward, pull);
  for (let j = 0; j < size; j++) precision.data[j * size + j] += own[j];
  const root = factorise(precision);
  const inverseRootTransposed = identity(size);
  for (let j = 0; j < size; j++) solveLower(root, rowOf(inverseRootTransposed, j));

  const natural = multiply(v, pull);
  for (let at = 0; at < activated.length; at += size)
    for (let j = 0; j < size; j++) natural.data[at + j] += own[j] * activated[at + j] - shift[j];
  const white = multiply(natural, inverseRootTransposed);
  for (let at = 0; at < activated.length; at++) white.data[at] += random.normal();
  return multiply(white, transpose(inverseRootTransposed));
}

/** Each weight's own prior variance, and then each unit's bias and weights together. All units share one Gram matrix. */
function drawWeights(layer: Layer, u: Matrix, v: Matrix, { shape, scale }: GibbsModel["prior"], random: Random): void {
  const { weights, bias, inputSds } = layer;
  const design = withIntercept(u);
  const size = design.cols;
  const gram = crossProduct(design);
  const moments = multiplyTransposed(design, v);
  const precision = matrix(size, size);
  for (let k = 0; k < weights.cols; k++) {
    const variance = inputSds[k] ** 2;
    precision.data.set(gram.data);
    for (let j = 0; j < size; j++) {
      const current = j === 0 ? bias[k] : weights.data[(j - 1) * weights.cols + k];
      precision.data[j * size + j] += (variance * random.gamma(shape + 0.5)) / (scale + 0.5 * current * current);
    }
    const root = factorise(precision);
    const drawn = solveLower(root, columnOf(moments, k));
    for (let j = 0; j < size; j++) drawn[j] += inputSds[k] * random.normal();
    solveLowerTransposed(root, drawn);
    bias[k] = drawn[0];
    for (let j = 1; j < size; j++) weights.data[(j - 1) * weights.cols + k] = drawn[j];
  }
}

function drawSds(
  { rows, cols, data }: Matrix,
  means: Float64Array,
  prior: GibbsModel["prior"],
  anchor: Float64Array | undefined,
  random: Random,
): Float64Array {
  const squares = new Float64Array(cols);
  for (let at = 0; at < data.length; at += cols)
    for (let k = 0; k < cols; k++) squares[k] += (data[at + k] - means[at + k]) ** 2;
  return squares.map((total, k) => {
    const { shape, scale } = anchor ? { shape: rows / 2, scale: (rows / 2) * anchor[k] ** 2 } : prior;
    return Math.sqrt((scale + total / 2) / random.gamma(shape + rows / 2));
  });
}

/** Returns the function that makes one full sweep, changing `state` in place. */
export function gibbsSampler(
  state: GibbsState,
  { pieces, prior, anchor, classes }: GibbsModel,
  random: Random,
): () => void {
  const { layers, u, v } = state;
  const last = layers.length - 1;
  const sampler = new InputSampler(pieces);
  const kinks = kinksOf(pieces);
  const means = layers.map((layer, l) => layerMeans(layer, u[l]));
  return () => {
    // From the top down, so that a layer's means are still those of its current inputs.
    if (classes) drawLogits(layers[last], means[last], v[last], classes, random);
    for (let l = last - 1; l >= 0; l--) {
      const layer = layers[l];
      u[l + 1] = drawLayerInputs(layers[l + 1], v[l + 1], activateAll(kinks, v[l].data), layer.outputSds, random);
      drawUnitInputs(layer, means[l], u[l + 1], v[l], sampler, random);
      layer.outputSds = drawSds(u[l + 1], activateAll(kinks, v[l].data), prior, anchor?.[l].outputSds, random);
    }
    layers.forEach((layer, l) => {
      drawWeights(layer, u[l], v[l], prior, random);
      means[l] = layerMeans(layer, u[l]);
      layer.inputSds = drawSds(v[l], means[l].data, prior, anchor?.[l].inputSds, random);
    });
  };
}
