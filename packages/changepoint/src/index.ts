import { definePlugin, type Plugin } from "@estimand/registry";
import { deepChangePointCox } from "./deep-change-point-cox/estimator";

export { deepChangePointCox };

export const plugin: Plugin = definePlugin("@estimand/changepoint", [deepChangePointCox]);
