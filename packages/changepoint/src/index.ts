import { definePlugin, type Plugin } from "@estimand/registry";
import { changeLine } from "./change-line/estimator";
import { changePlaneCox } from "./change-plane-cox/estimator";
import { deepChangePointCox } from "./deep-change-point-cox/estimator";
import { hazardJumpRegression } from "./hazard-jump-regression/estimator";
import { hazardJumpTest } from "./hazard-jump-test/estimator";
import { hazardOnsetTest } from "./hazard-onset-test/estimator";
import { hazardSlopeTest } from "./hazard-slope-test/estimator";

export { supOuApproximateTail, supOuCritical, supOuTail } from "./engine/search/sup-ou";
export { slicedInverseRegression } from "./engine/plane/sir";
export {
  changeLine,
  changePlaneCox,
  deepChangePointCox,
  hazardJumpRegression,
  hazardJumpTest,
  hazardOnsetTest,
  hazardSlopeTest,
};

// For programs that emit declarations: the inferred types of these estimators name them.
export type { ChangeOutputs } from "./deep-change-point-cox/outputs";

export const plugin: Plugin = definePlugin("@estimand/changepoint", [
  hazardJumpTest,
  hazardOnsetTest,
  hazardSlopeTest,
  hazardJumpRegression,
  changeLine,
  changePlaneCox,
  deepChangePointCox,
]);
