// The likelihood, spline and networks of the deep Cox model, for the change-point model that builds on them.
export { trainMember } from "./engine/deep/cross-fit";
export * from "./engine/deep/effects";
export { designOf, featuresOf, LINEAR, problemOf, type Features } from "./engine/deep/features";
export * from "./engine/deep/findings";
export { RowTerms, takeOutcomes, type Outcomes } from "./engine/deep/likelihood";
export type { DeepCoxModel } from "./engine/deep/model";
export * from "./engine/deep/options";
export type { DeepCoxOutputs } from "./engine/deep/outputs";
export * from "./engine/deep/predict";
export { readDeepCohort, type Cohort } from "./engine/deep/read";
export * from "./engine/deep/simulation";
export { fitLinear, linearObjective, rowScores, rowTerms, type LinearFit } from "./engine/deep/solve";
export { sideBySide } from "./engine/regression/side-by-side";
