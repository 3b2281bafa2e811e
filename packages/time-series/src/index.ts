import { definePlugin, type Plugin } from "@estimand/registry";
import { connectivityMap } from "./connectivity-map/estimator";
import { extendedWhittle } from "./extended-whittle/estimator";
import { residualCoherence } from "./residual-coherence/estimator";
import { whiteNoiseTest } from "./white-noise-test/estimator";

export type { MeanFunction } from "./extended-whittle/custom-mean";
export { generalisedCoherence } from "./residual-coherence/solve";
export { connectivityMap, extendedWhittle, residualCoherence, whiteNoiseTest };

// For programs that emit declarations: the inferred types of these estimators name them.
export type { MapOutputs } from "./connectivity-map/outputs";
export type { CoherenceOutputs } from "./residual-coherence/outputs";
export type { WhiteNoiseOutputs } from "./white-noise-test/estimator";

export const plugin: Plugin = definePlugin("@estimand/time-series", [
  extendedWhittle,
  whiteNoiseTest,
  residualCoherence,
  connectivityMap,
]);
