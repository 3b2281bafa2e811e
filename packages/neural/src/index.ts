export * from "./errors";
export { Graph, type Initialiser, type Parameter, type ParameterOptions, type Pass } from "./graph";
export * from "./operations/arithmetic";
export { joinColumns, selectColumns } from "./operations/columns";
export { custom, type CustomOperation } from "./operations/custom";
export {
  affine,
  autoregressive,
  dense,
  hiddenLayers,
  perceptron,
  type LayerOptions,
  type PerceptronOptions,
} from "./operations/dense";
export * from "./operations/images";
export * from "./operations/noise";
export { activate, ACTIVATIONS, dropout, pointwise, type Activation } from "./operations/pointwise";
export * from "./operations/small-network";
export type { Tensor } from "./tensor";
export * from "./training/batches";
export * from "./training/cross-fit";
export * from "./training/losses";
export * from "./training/optimisers";
export * from "./training/train";
