import { definePlugin, type Plugin } from "@estimand/registry";
import { aft } from "./aft/estimator";
import { cox } from "./cox/estimator";
import { deepIntervalCox } from "./deep-interval-cox/estimator";
import { inducedHazardCox } from "./induced-hazard-cox/estimator";
import { intervalCox } from "./interval-cox/estimator";
import { kaplanMeier } from "./kaplan-meier/estimator";
import { logRank } from "./log-rank/estimator";
import { mablePh } from "./mable-ph/estimator";
import { modelAssistedCox } from "./model-assisted-cox/estimator";
import { turnbull } from "./turnbull/estimator";

export {
  aft,
  cox,
  deepIntervalCox,
  inducedHazardCox,
  intervalCox,
  kaplanMeier,
  logRank,
  mablePh,
  modelAssistedCox,
  turnbull,
};

// For programs that emit declarations: the inferred types of these estimators name them.
export type { DeepIntervalCoxOutputs } from "./deep-interval-cox/outputs";
export type { LogRankOutputs } from "./log-rank/outputs";

export const plugin: Plugin = definePlugin("@estimand/survival", [
  kaplanMeier,
  logRank,
  cox,
  aft,
  modelAssistedCox,
  turnbull,
  intervalCox,
  mablePh,
  inducedHazardCox,
  deepIntervalCox,
]);
