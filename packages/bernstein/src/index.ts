import { definePlugin, type Plugin } from "@estimand/registry";
import { crossRatio } from "./cross-ratio/estimator";
import { mableDensity } from "./mable-density/estimator";
import { msbpDensity } from "./msbp-density/estimator";
import { msbpTest } from "./msbp-test/estimator";

export * from "./basis/basis";
export { bernsteinSurvivalCopula, type CopulaPoint } from "./cross-ratio/copula";
export * from "./degree/change-point";
export * from "./degree/presentation";
export * from "./degree/search";
export * from "./density/law";
export * from "./density/plots";
export { predictDensity, quantileRows, sampleDensityPredictOptions } from "./density/predict";
export { readEnds, readSupport, supportOptions, type Ends } from "./density/support";
export { msbpPrior } from "./msbp/prior";
export { crossRatio, mableDensity, msbpDensity, msbpTest };

export const plugin: Plugin = definePlugin("@estimand/bernstein", [mableDensity, msbpDensity, msbpTest, crossRatio]);
