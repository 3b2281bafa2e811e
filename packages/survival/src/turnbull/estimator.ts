import { check } from "@estimand/modelling";
import { declareOutputs, defineEstimator, timesOption, type FitContext } from "@estimand/registry";
import { breastCosmesis } from "../data/datasets";
import { predictByGroup } from "../engine/curves/groups";
import { MOST_CURVES } from "../engine/curves/survival-plot";
import { addLimits, curveOf, estimatesAt, type TurnbullCurve } from "./curve";
import { turnbullFindings } from "./findings";
import { turnbullOptions } from "./options";
import type { TurnbullOutputs } from "./outputs";
import { readTurnbull, type TurnbullData } from "./read";
import { simulator } from "./simulator";
import { bootstrap, optimalityGap, solveTurnbull, survivalAfter } from "./solve";

/**
 * The nonparametric maximum likelihood estimate of survival from interval-censored times, as icenReg's `ic_np`.
 *
 * @throws InputError when an interval is reversed, or there are no events.
 * @example turnbull(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm" }).tables.masses
 */
export const turnbull = defineEstimator({
  id: "turnbull",
  title: "Turnbull's survival curves",
  summary:
    "Estimates survival in each group, with no model, from event times known only to lie in intervals. It is " +
    "Kaplan-Meier's estimate extended to any mix of exact and right-, left- or interval-censored times.",
  citation:
    "Turnbull, B. W. (1976). The empirical distribution function with arbitrarily grouped, censored and truncated data. Journal of the Royal Statistical Society B 38, 290-295.",
  options: turnbullOptions,
  outputs: declareOutputs<TurnbullOutputs>(),
  example: {
    description: "Months to breast retraction, with and without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,
  tasks: [bootstrap],

  *fit(table, options, context) {
    const data = readTurnbull(table, options, context);
    const { support, units, groups } = data;
    const solution = solveTurnbull(support, units.weights);
    const survival = survivalAfter(support, solution.jumps);
    const curves = groups.map((group, s) => curveOf(support, s, group, solution.jumps, survival));
    if (options.bootstrap > 0) yield* addLimits(curves, { support, units, jumps: solution.jumps }, options);
    checkCurves(data, curves, context);
    const gap = optimalityGap(support, data.codes, units.weights, survival);
    return turnbullFindings(data, curves, { ...solution, gap }, options);
  },

  predictOptions: {
    times: timesOption("Times at which to give survival; by default, the end of each interval with mass"),
  },
  predict: ({ model }, table, { times }) =>
    predictByGroup(model, table, (curve) =>
      (times ?? curve.right).map((time) => ({ time, ...estimatesAt(curve, time) })),
    ),
});

function checkCurves({ grouping, groups, events }: TurnbullData, curves: TurnbullCurve[], context: FitContext): void {
  curves.slice(0, MOST_CURVES).forEach(({ group, survival }, s) => {
    const where = group && ` in ${group}`;
    check(context, `some events${where}`, events[s] > 0, {
      code: "no-events",
      message: `There are no events${where}, so the curve stays at 1 and its limits mean nothing.`,
    });
    if (events[s] > 0)
      check(context, `some intervals apart${where}`, survival[0] !== 0, {
        code: "one-interval",
        message: `The intervals${where} all overlap, so the whole mass lies in the part that they share.`,
      });
  });
  if (grouping.length > 0 && groups.length === 1)
    context.warn("constant-variable", `Every row has ${groups[0]}, so there is one curve.`);
  if (groups.length > MOST_CURVES)
    context.warn(
      "many-groups",
      `There are ${groups.length} groups, and the first ${MOST_CURVES} are drawn. Is the variable continuous?`,
    );
}
