// What other domains build on. It is apart from the estimators, so that using it loads none of them.
export * from "./basis/basis";
export * from "./degree/change-point";
export * from "./degree/presentation";
export * from "./degree/search";
export * from "./density/law";
export * from "./density/plots";
export { predictDensity, quantileRows, sampleDensityPredictOptions } from "./density/predict";
export { readEnds, readSupport, supportOptions, type Ends } from "./density/support";
