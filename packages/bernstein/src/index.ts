import { definePlugin, type Plugin } from "@estimand/registry";
import { crossRatio } from "./cross-ratio/estimator";
import { mableDensity } from "./mable-density/estimator";
import { msbpDensity } from "./msbp-density/estimator";
import { msbpTest } from "./msbp-test/estimator";

export { bernsteinSurvivalCopula, type CopulaPoint } from "./cross-ratio/copula";
export { msbpPrior } from "./msbp/prior";
export { crossRatio, mableDensity, msbpDensity, msbpTest };

export const plugin: Plugin = definePlugin("@estimand/bernstein", [mableDensity, msbpDensity, msbpTest, crossRatio]);
