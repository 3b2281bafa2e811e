// The likelihood, spline and networks of the deep Cox model, for the change-point model that builds on them.
export { trainMember } from "./deep-interval-cox/cross-fit";
export * from "./deep-interval-cox/effects";
export { designOf, featuresOf, LINEAR, problemOf, type Features } from "./deep-interval-cox/features";
export * from "./deep-interval-cox/findings";
export { RowTerms, takeOutcomes, type Outcomes } from "./deep-interval-cox/likelihood";
export type { DeepCoxModel } from "./deep-interval-cox/model";
export * from "./deep-interval-cox/options";
export * from "./deep-interval-cox/predict";
export { readDeepCohort, type Cohort } from "./deep-interval-cox/read";
export * from "./deep-interval-cox/simulation";
export { fitLinear, linearObjective, rowScores, rowTerms, sideBySide, type LinearFit } from "./deep-interval-cox/solve";
