import { definePlugin, type Plugin } from "@estimand/registry";
import { connectivityMap } from "./connectivity-map/estimator";
import { extendedWhittle } from "./extended-whittle/estimator";
import { residualCoherence } from "./residual-coherence/estimator";
import { whiteNoiseTest } from "./white-noise-test/estimator";

export type { MeanFunction } from "./extended-whittle/custom-mean";
export { generalisedCoherence } from "./residual-coherence/solve";
export { connectivityMap, extendedWhittle, residualCoherence, whiteNoiseTest };

export const plugin: Plugin = definePlugin("@estimand/time-series", [
  extendedWhittle,
  whiteNoiseTest,
  residualCoherence,
  connectivityMap,
]);
