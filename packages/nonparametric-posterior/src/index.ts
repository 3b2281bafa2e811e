import { definePlugin, type Plugin } from "@estimand/registry";
import { mixupMp } from "./mixup-mp/estimator";
import { nplFlow } from "./npl-flow/estimator";
import { posteriorBootstrap } from "./posterior-bootstrap/estimator";
import { scoreMartingale } from "./score-martingale/estimator";

export { calibrationMetrics, type CalibrationMetrics } from "@estimand/probability";
export type { PriorSampler } from "./engine/dirichlet/prior";
export type { Augmentation } from "./mixup-mp/solve";
export type { RowLoss, RowLossGradient, WeightedStatistic } from "./posterior-bootstrap/options";
export { exponentialFamily, type MartingaleModel } from "./score-martingale/models/own";
export { mixupMp, nplFlow, posteriorBootstrap, scoreMartingale };

export const plugin: Plugin = definePlugin("@estimand/nonparametric-posterior", [
  posteriorBootstrap,
  scoreMartingale,
  nplFlow,
  mixupMp,
]);
