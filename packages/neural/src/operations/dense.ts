import type { Initialiser } from "../graph";
import type { Tensor } from "../tensor";
import { times } from "./arithmetic";
import { activate, CLAMPS, dropout, type Activation } from "./pointwise";

/**
 * activation(x W + b), for weights that the caller made and may share. Where x has a multiple of W's rows as its
 * columns, each run of them is mapped alike, as the patches of a convolution are.
 */
export function affine(x: Tensor, weights: Tensor, bias: Tensor, activation: Activation = "identity"): Tensor {
  const { fixedRows: inputs = NaN, cols: units } = weights;
  const runs = x.cols / inputs;
  if (!Number.isInteger(runs) || bias.fixedRows !== 1 || bias.cols !== units)
    throw new RangeError("The shapes do not match.");
  const y = x.graph.tensor(x.fixedRows, runs * units, x.tracked || weights.tracked || bias.tracked);
  const [low, high] = CLAMPS[activation] ?? [-Infinity, Infinity];
  const [xRow, yRow] = [4 * inputs, 4 * units];
  x.graph.record(y, {
    forward(kernels) {
      kernels.product(x.at, xRow, 4, weights.at, yRow, 4, y.at, runs * x.rows, units, inputs, bias.at, low, high);
    },
    backward(kernels) {
      const rows = runs * x.rows;
      const slopes = y.gradientAt;
      if (low > -Infinity) kernels.passWithin(y.at, slopes, y.size, low, high);
      if (bias.tracked) kernels.addColumnSums(slopes, bias.gradientAt, rows, units);
      if (weights.tracked)
        kernels.product(
          x.at,
          4,
          xRow,
          slopes,
          yRow,
          4,
          weights.gradientAt,
          inputs,
          units,
          rows,
          0,
          -Infinity,
          Infinity,
        );
      if (x.tracked)
        kernels.product(
          slopes,
          yRow,
          4,
          weights.at,
          4,
          yRow,
          x.gradientAt,
          rows,
          inputs,
          units,
          0,
          -Infinity,
          Infinity,
        );
    },
  });
  return CLAMPS[activation] ? y : activate(y, activation);
}

export interface LayerOptions {
  activation?: Activation;
  /** Of the weights. By default these and the biases are uniform within ±1 / √inputs, as in PyTorch. */
  initial?: Initialiser;
  /** By default as `initial`. */
  initialBias?: Initialiser;
  /** Whether an input reaches a unit. */
  mask?(input: number, unit: number): boolean;
}

/** A layer of `units` on each run of `inputs` columns. Its parameters are the inputs × units weights, then the biases. */
export function layer(x: Tensor, inputs: number, units: number, options: LayerOptions): Tensor {
  const { graph } = x;
  const bound = 1 / Math.sqrt(inputs);
  const { activation, mask, initial = (random) => random.between(-bound, bound), initialBias = initial } = options;
  let weights = graph.parameter(inputs, units, { initial });
  const bias = graph.parameter(1, units, { initial: initialBias });
  if (mask) {
    const links = Float32Array.from({ length: inputs * units }, (_, at) =>
      Number(mask(Math.floor(at / units), at % units)),
    );
    weights = times(weights, graph.constant(inputs, units, links));
  }
  return affine(x, weights, bias, activation);
}

export function dense(x: Tensor, units: number, options: LayerOptions = {}): Tensor {
  return layer(x, x.cols, units, options);
}

export interface PerceptronOptions {
  /** The widths of the hidden layers. Zeros are skipped, so `[0]` is a linear model. */
  hidden: readonly number[];
  /** ReLU by default. */
  activation?: Activation;
  /** The rate after each hidden layer. */
  dropout?: number;
  /** Starts the last layer at zero, and so the outputs. */
  startAtZero?: boolean;
}

/** The last hidden layer of a multilayer perceptron. */
export function hiddenLayers(x: Tensor, { hidden, activation = "relu", dropout: rate = 0 }: PerceptronOptions): Tensor {
  return hidden.reduce((below, width) => (width > 0 ? dropout(dense(below, width, { activation }), rate) : below), x);
}

export function perceptron(x: Tensor, outputs: number, options: PerceptronOptions): Tensor {
  return dense(hiddenLayers(x, options), outputs, options.startAtZero ? { initial: 0 } : {});
}

/**
 * A masked perceptron (Germain et al. 2015) with `outputsEach` adjacent outputs for each column of x. Those of column
 * j depend only on the columns before j.
 */
export function autoregressive(x: Tensor, outputsEach: number, options: PerceptronOptions): Tensor {
  const { hidden, activation = "relu", dropout: rate = 0, startAtZero } = options;
  // A unit's reach is the last column of x that it may depend on.
  const hiddenReach = (unit: number): number => unit % Math.max(1, x.cols - 1);
  let reach = (column: number): number => column;
  let below = x;
  for (const width of hidden.filter((width) => width > 0)) {
    below = dropout(
      dense(below, width, { activation, mask: (input, unit) => reach(input) <= hiddenReach(unit) }),
      rate,
    );
    reach = hiddenReach;
  }
  return dense(below, x.cols * outputsEach, {
    mask: (input, output) => reach(input) < Math.floor(output / outputsEach),
    ...(startAtZero && { initial: 0 }),
  });
}
