import { definePlugin, type Plugin } from "@estimand/registry";
import { bernsteinFlowVi } from "./bernstein-flow-vi/estimator";
import { crossRatio } from "./cross-ratio/estimator";
import { mableDensity } from "./mable-density/estimator";
import { msbpDensity } from "./msbp-density/estimator";
import { msbpTest } from "./msbp-test/estimator";
import { semiStructuredVi } from "./semi-structured-vi/estimator";

export { bernsteinSurvivalCopula, type CopulaPoint } from "./cross-ratio/copula";
export { msbpPrior } from "./engine/msbp/prior";
export type { OwnGradient, OwnLogDensity } from "./bernstein-flow-vi/options";
export { bernsteinFlowVi, crossRatio, mableDensity, msbpDensity, msbpTest, semiStructuredVi };

// For programs that emit declarations: the inferred types of these estimators name them.
export type { Caution } from "./cross-ratio/rows";

export const plugin: Plugin = definePlugin("@estimand/bernstein", [
  mableDensity,
  msbpDensity,
  msbpTest,
  crossRatio,
  bernsteinFlowVi,
  semiStructuredVi,
]);
