// What other domains build on. It is apart from the estimators, so that using it loads none of them.
export { isPoorFit } from "@estimand/modelling";
export * from "./engine/basis/basis";
export * from "./engine/degree/change-point";
export * from "./engine/degree/findings";
export { checkDegreeOptions, degreeOptions } from "./engine/degree/options";
export * from "./engine/degree/search";
export { drawInside, unitNormal, type TrueLaw } from "./engine/density/designs";
export * from "./engine/density/law";
export * from "./engine/density/plots";
export {
  predictDensity,
  quantileRows,
  sampleDensityPredictOptions,
  type QuantileRow,
  type SampleDensityPrediction,
} from "./engine/density/predict";
export { freeComponents, readEnds, readSupport, supportOptions, type Ends } from "./engine/density/support";
