import { definePlugin, type Plugin } from "@estimand/registry";
import { cox } from "./cox/estimator";
import { kaplanMeier } from "./kaplan-meier/estimator";
import { mablePh } from "./mable-ph/estimator";

export { cox, kaplanMeier, mablePh };

export const plugin: Plugin = definePlugin("@estimand/survival", [kaplanMeier, cox, mablePh]);
