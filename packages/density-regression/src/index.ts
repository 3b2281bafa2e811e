import { definePlugin, type Plugin } from "@estimand/registry";
import { betaMdn } from "./beta-mdn/estimator";
import { copnn } from "./copnn/estimator";
import { deepNoise } from "./deep-noise/estimator";

export { betaMdnPrior, type PriorSettings } from "./beta-mdn/prior";
export { betaMdn, copnn, deepNoise };

export const plugin: Plugin = definePlugin("@estimand/density-regression", [betaMdn, copnn, deepNoise]);
