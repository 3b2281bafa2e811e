// The risk-set engine, for other domains that build on it. Users want the package's main entry.
export { solveCox, type CoxSolution } from "./engine/cox/solve";
export { survivalLimits } from "./engine/curves/intervals";
export { stepLayer, withLimits } from "./engine/curves/step-curve";
export { survivalPlot } from "./engine/curves/survival-plot";
export { lifeTable, productLimit } from "./engine/risk-sets/product-limit";
export { baselineHazards, type Baseline } from "./engine/risk-sets/baseline";
export { noEvents, readFollowUp, timeLabel } from "./engine/risk-sets/follow-up";
export { partialLikelihood } from "./engine/risk-sets/partial-likelihood";
export type { CoxProblem } from "./engine/risk-sets/sweep";
export { buildRiskSets, type FollowUp, type RiskSets } from "./engine/risk-sets/risk-sets";
export { warnOfMonotoneLikelihood } from "./engine/regression/checks";
