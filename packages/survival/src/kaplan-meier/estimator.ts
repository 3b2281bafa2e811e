import { sum } from "@estimand/core-linalg";
import { check } from "@estimand/modelling";
import { declareOutputs, defineEstimator, timesOption, type FitContext } from "@estimand/registry";
import { lung } from "../data/datasets";
import { predictByGroup } from "../engine/curves/groups";
import { withLimits, type GroupCurve } from "../engine/curves/step-curve";
import { MOST_CURVES } from "../engine/curves/survival-plot";
import { checkCounts } from "../engine/regression/checks";
import { estimatesAt, kaplanMeierFindings } from "./findings";
import { kaplanMeierOptions } from "./options";
import type { KaplanMeierOutputs } from "./outputs";
import { readKaplanMeier, type KaplanMeierData } from "./read";
import { simulator } from "./simulator";
import { estimateCurve } from "./solve";

/**
 * The product-limit estimate of survival in each group, with Greenwood's errors, as R's `survfit`.
 *
 * @example kaplanMeier(rows, { formula: "Surv(time, status) ~ arm", times: [12, 24] }).tables.survival
 */
export const kaplanMeier = defineEstimator({
  id: "kaplan-meier",
  title: "Kaplan-Meier survival curves",
  summary:
    "Estimates the share still free of the event over time, in each group, from right-censored data and with no model. " +
    "Gives medians and other quantiles, restricted means, numbers at risk and the Nelson-Aalen cumulative hazard.",
  citation:
    "Kaplan, E. L. and Meier, P. (1958). Nonparametric estimation from incomplete observations. Journal of the American Statistical Association 53, 457-481.",
  options: kaplanMeierOptions,
  outputs: declareOutputs<KaplanMeierOutputs>(),
  example: {
    description: "Survival in advanced lung cancer, by sex",
    data: lung,
    options: { formula: "Surv(time, status) ~ sex" },
  },
  simulator,

  fit(table, options, context) {
    const data = readKaplanMeier(table, options, context);
    const curves = data.samples.map((sample, g) =>
      withLimits(estimateCurve(sample, data.method), data.groups[g], options.level, options.interval),
    );
    checkCurves(data, curves, context);
    return kaplanMeierFindings(data, curves, options, context);
  },

  predictOptions: { times: timesOption("Times at which to give survival; by default, every time observed") },
  predict: ({ model }, table, { times }) =>
    predictByGroup(model, table, (curve) =>
      (times ?? curve.time).map((time) => ({ time, ...estimatesAt(curve, time) })),
    ),
});

function checkCurves({ followUp, frame, method }: KaplanMeierData, curves: GroupCurve[], context: FitContext): void {
  for (const { group, time, events, survival } of curves.slice(0, MOST_CURVES)) {
    const where = group && ` in ${group}`;
    check(context, `some events${where}`, sum(events) > 0, {
      code: "no-events",
      message: `There are no events${where}, so the curve stays at 1 and its interval means nothing.`,
    });
    if (time.length === 1)
      context.warn("constant-variable", `Every time${where} is ${time[0]}, so the curve has a single step.`);
    const empties = survival.slice(0, -1).includes(0);
    if (followUp.start || empties)
      check(context, `someone always at risk${where}`, !empties, {
        code: "empty-risk-set",
        message: `The curve${where} falls to 0 before later rows enter, and they cannot raise it. Start from a later time.`,
      });
  }
  if (curves.length > MOST_CURVES)
    context.warn(
      "many-groups",
      `There are ${curves.length} groups, one for each distinct value. Is the variable continuous?`,
    );
  if (!method.isRobust) checkCounts(frame, context, "Greenwood's errors");
}
