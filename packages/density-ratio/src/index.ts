import { definePlugin, type Plugin } from "@estimand/registry";
import { densityRatio } from "./density-ratio/estimator";
import { mableDensityRatio } from "./mable-density-ratio/estimator";

export { densityRatio, mableDensityRatio };

export const plugin: Plugin = definePlugin("@estimand/density-ratio", [mableDensityRatio, densityRatio]);
