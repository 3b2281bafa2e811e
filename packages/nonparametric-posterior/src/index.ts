import { definePlugin, type Plugin } from "@estimand/registry";
import { posteriorBootstrap } from "./posterior-bootstrap/estimator";
import { scoreMartingale } from "./score-martingale/estimator";

export { calibrationMetrics, type CalibrationMetrics } from "@estimand/probability";
export type { PriorSampler, RowLoss, RowLossGradient, WeightedStatistic } from "./posterior-bootstrap/options";
export { exponentialFamily, type MartingaleModel } from "./score-martingale/models/own";
export { posteriorBootstrap, scoreMartingale };

export const plugin: Plugin = definePlugin("@estimand/nonparametric-posterior", [posteriorBootstrap, scoreMartingale]);
