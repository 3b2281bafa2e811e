import { definePlugin, type Plugin } from "@estimand/registry";
import { mableDensity } from "./mable-density/estimator";

export * from "./basis/basis";
export * from "./degree/change-point";
export * from "./degree/presentation";
export * from "./degree/search";
export { mableDensity };

export const plugin: Plugin = definePlugin("@estimand/bernstein", [mableDensity]);
