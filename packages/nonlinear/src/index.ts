import { definePlugin, type Plugin } from "@estimand/registry";
import { nlsPower } from "./nls-power/estimator";
import { nlsSpecTest } from "./nls-spec-test/estimator";
import { nls } from "./nls/estimator";
import { nonlinearSystem } from "./nonlinear-system/estimator";
import { piecewiseSingleIndex } from "./piecewise-single-index/estimator";

export { extremum, type ExtremumFit, type ExtremumOptions } from "./engine/extremum/extremum";
export type { MeanFunction } from "./engine/regression/mean";
export { nls, nlsPower, nlsSpecTest, nonlinearSystem, piecewiseSingleIndex };

export const plugin: Plugin = definePlugin("@estimand/nonlinear", [
  nls,
  nlsPower,
  nlsSpecTest,
  nonlinearSystem,
  piecewiseSingleIndex,
]);
