import { logistic, softplus } from "@estimand/probability";
import type { Tensor } from "../tensor";
import type { Kernels } from "../workspace";
import { resultOf } from "./custom";

type Scalar = (x: number) => number;

/** Activations that only clamp, which a product applies as it stores. */
export const CLAMPS: Partial<Record<Activation, [low: number, high: number]>> = {
  identity: [-Infinity, Infinity],
  relu: [0, Infinity],
  hardTanh: [-1, 1],
};
const KERNEL_FUNCTIONS = ["exp", "sigmoid", "tanh", "erf"];
const SCALAR_FUNCTIONS: Partial<Record<Activation, [value: Scalar, slope: Scalar]>> = {
  leakyRelu: [(x) => (x > 0 ? x : 0.01 * x), (x) => (x > 0 ? 1 : 0.01)],
  softplus: [softplus, logistic],
  sine: [Math.sin, Math.cos],
  log: [Math.log, (x) => 1 / x],
};

export const ACTIVATIONS = [
  "identity",
  "relu",
  "hardTanh",
  "leakyRelu",
  "sigmoid",
  "tanh",
  "erf",
  "softplus",
  "sine",
  "exp",
  "log",
] as const;
export type Activation = (typeof ACTIVATIONS)[number];

/** An operation whose forward step leaves its derivative at each value. */
function withSlopes(x: Tensor, forward: (kernels: Kernels, y: Tensor, slopes: Tensor) => void): Tensor {
  const y = resultOf([x], x.cols);
  const slopes = x.graph.tensor(x.fixedRows, x.cols, false);
  return x.graph.record(y, {
    forward: (kernels) => forward(kernels, y, slopes),
    backward: (kernels) => kernels.multiplyAdd(y.gradientAt, slopes.at, x.gradientAt, x.size),
  });
}

/** Any function of one value, given with its derivative. */
export function pointwise(x: Tensor, value: Scalar, slope: Scalar): Tensor {
  return withSlopes(x, (_, y, slopes) => {
    for (let i = 0, { size, values } = x; i < size; i++) {
      y.values[i] = value(values[i]);
      slopes.values[i] = slope(values[i]);
    }
  });
}

export function activate(x: Tensor, activation: Activation): Tensor {
  if (activation === "identity") return x;
  const scalar = SCALAR_FUNCTIONS[activation];
  if (scalar) return pointwise(x, ...scalar);
  if (CLAMPS[activation]) {
    const [low, high] = CLAMPS[activation];
    return pointwise(
      x,
      (v) => Math.min(high, Math.max(low, v)),
      (v) => (v > low && v < high ? 1 : 0),
    );
  }
  const kind = KERNEL_FUNCTIONS.indexOf(activation);
  if (kind < 0) throw new RangeError(`There is no activation "${activation}".`);
  return withSlopes(x, (kernels, y, slopes) => kernels.activate(kind, x.at, y.at, slopes.at, x.size));
}

/** In a pass with `dropout`, zeroes each value with chance `rate` and scales up the rest. Otherwise the identity. */
export function dropout(x: Tensor, rate: number): Tensor {
  if (!(rate >= 0 && rate < 1)) throw new RangeError(`A dropout rate is from 0 to below 1, not ${rate}.`);
  if (rate === 0) return x;
  return withSlopes(x, (kernels, y, mask) => {
    const { dropping, random } = x.graph;
    if (dropping) kernels.drawMask(mask.at, x.size, rate, random.bits(), random.bits(), random.bits(), random.bits());
    else mask.values.fill(1, 0, x.size);
    kernels.multiply(x.at, mask.at, y.at, x.size);
  });
}
