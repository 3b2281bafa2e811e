import { definePlugin, type Plugin } from "@estimand/registry";
import { aucMi } from "./auc-mi/estimator";
import { rocCombine } from "./roc-combine/estimator";
import { roc } from "./roc/estimator";

export { rubinPool, type PooledEstimate } from "./auc-mi/rubin";
export { aucMi, roc, rocCombine };

// For programs that emit declarations: the inferred types of these estimators name them.
export type { Measure } from "./roc/outputs";

export const plugin: Plugin = definePlugin("@estimand/roc", [roc, aucMi, rocCombine]);
