// The risk-set engine, for other domains that build on it. Users want the package's main entry.
export { solveCox, type CoxSolution } from "./cox/solve";
export { survivalLimits } from "./curves/intervals";
export { stepLayer } from "./curves/step-curve";
export { survivalPlot } from "./curves/survival-plot";
export { lifeTable, productLimit } from "./kaplan-meier/product-limit";
export { baselineHazards, type Baseline } from "./risk-sets/baseline";
export { noEvents, readFollowUp, timeLabel } from "./risk-sets/follow-up";
export { partialLikelihood, type CoxProblem } from "./risk-sets/partial-likelihood";
export { buildRiskSets, type FollowUp, type RiskSets } from "./risk-sets/risk-sets";
export { warnOfMonotoneLikelihood } from "./risk-sets/warnings";
