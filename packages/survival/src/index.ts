import { definePlugin, type Plugin } from "@estimand/registry";
import { aft } from "./aft/estimator";
import { cox } from "./cox/estimator";
import { kaplanMeier } from "./kaplan-meier/estimator";
import { logRank } from "./log-rank/estimator";
import { mablePh } from "./mable-ph/estimator";

export { aft, cox, kaplanMeier, logRank, mablePh };

export const plugin: Plugin = definePlugin("@estimand/survival", [kaplanMeier, logRank, cox, aft, mablePh]);
