import { extent, groupRows, sum } from "@estimand/core-linalg";
import { Frame, InputError, LIMITS, parseFormula, print, termVariables, variablesOf } from "@estimand/formula";
import { chooseVariance, readClusters } from "@estimand/modelling";
import {
  defineEstimator,
  formulaOption,
  levelOption,
  percent,
  probabilitiesOption,
  subsetOption,
  timesOption,
  waldCoefficient,
  weightsOption,
  type FitContext,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import { lung } from "../data/datasets";
import { predictByGroup } from "../engine/curves/by-group";
import { intervalOption } from "../engine/curves/intervals";
import { stepLayer, stepQuantile } from "../engine/curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../engine/curves/survival-plot";
import { mergeTimesOption, readFollowUp, timeLabel } from "../engine/risk-sets/follow-up";
import type { FollowUp } from "../engine/risk-sets/risk-sets";
import { estimateCurve, restrictedMean } from "./group-curve";
import { simulator } from "./simulator";
import { censoringLayer, estimatesAt, withLimits, type GroupCurve } from "./summaries";

const LIKE = "Surv(time, status) ~ group";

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
  options: {
    formula: formulaOption(LIKE),
    times: timesOption("Times to tabulate; round ones by default"),
    probabilities: probabilitiesOption("Quantiles of the event time to tabulate, beside the median"),
    restrictedMean: z.number().optional().describe("Give the mean time survived up to this time"),
    estimate: z
      .enum(["product-limit", "nelson-aalen"])
      .default("product-limit")
      .describe("Survival as Kaplan and Meier's product, or as exp(−cumulative hazard)"),
    tieCorrection: z
      .boolean()
      .default(false)
      .describe("In the cumulative hazard, let tied events leave the risk set one at a time"),
    variance: z
      .enum(["model", "robust"])
      .optional()
      .describe("By default robust with cluster() or fractional weights, and model (Greenwood) otherwise"),
    interval: intervalOption,
    level: levelOption,
    subset: subsetOption,
    weights: weightsOption("counts under the model variance, sampling weights under the robust one"),
    mergeTimes: mergeTimesOption,
  },
  example: {
    description: "Survival in advanced lung cancer, by sex",
    data: lung,
    options: { formula: "Surv(time, status) ~ sex" },
  },
  simulator,

  fit(table, options, context) {
    const { level, interval } = options;
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["strata", "cluster"],
    });
    const frame = new Frame(table, variablesOf(formula), options);
    const followUp = readFollowUp(frame, formula.response, options.mergeTimes, context);
    const grouping = [...termVariables(formula), ...formula.strata];
    const { codes, levels: groups } = frame.groups(grouping);
    if (groups.length > LIMITS.designColumns) {
      const problem = `The rows form ${groups.length} groups, such as ${groups[0]}; the limit is ${LIMITS.designColumns}.`;
      throw new InputError("limit", `${problem} Is that an identifier?`);
    }
    const { order, starts } = groupRows(codes, groups.length, followUp.order);
    const rowsOf = (g: number): Int32Array => order.subarray(starts[g], starts[g + 1]);
    const isRobust = chooseVariance(options.variance, frame, formula.cluster, context) === "robust";
    const method = { ...options, isRobust };
    const clusters = readClusters(frame, formula.cluster, 1, context)?.codes;
    if (isRobust && followUp.start && !clusters)
      context.note("Each row is taken as its own subject. Where a subject has several, add cluster(id).");
    const samples = groups.map((_, g) => ({ followUp, rows: rowsOf(g), weights: frame.weights, clusters }));
    const curves = groups.map((group, g) => withLimits(estimateCurve(samples[g], method), group, level, interval));
    warnOfDoubts(curves, isRobust ? undefined : frame.weights, context);

    const origin = followUp.start ? extent(followUp.start)[0] : 0;
    const limit = options.restrictedMean;
    if (limit !== undefined && limit <= origin)
      throw new InputError(
        "bad-option",
        `The restricted mean needs a time after the start, ${origin}.`,
        "restrictedMean",
      );
    const name = options.estimate === "product-limit" ? "Kaplan-Meier" : "Nelson-Aalen";
    const plot = survivalPlot(
      `${name} estimate`,
      `Shading is the pointwise ${percent(level)} interval, and crosses are censored times.`,
      timeLabel(formula.response),
      curves.slice(0, MOST_CURVES).flatMap((curve) => [stepLayer(curve, curve.group, origin), censoringLayer(curve)]),
      { ...followUp, weights: frame.weights, groups, codes },
    );
    const times = options.times ?? (plot.x.ticks ?? []).filter((time) => time > origin);
    const perGroup = (rowsFor: (curve: GroupCurve, g: number) => Row[]): Row[] =>
      curves.flatMap((curve, g) =>
        rowsFor(curve, g).map((row) => (grouping.length > 0 ? { group: curve.group, ...row } : row)),
      );
    const medians = curves.map((curve) => stepQuantile(curve, 0.5));
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: {
        events: sum(curves.map(({ events }) => sum(events))),
        ...(curves.length === 1 && { median: medians[0].quantile }),
      },
      tables: {
        groups: perGroup(({ events }, g) => [
          {
            n: rowsOf(g).length,
            events: sum(events),
            median: medians[g].quantile,
            lower: medians[g].lower,
            upper: medians[g].upper,
          },
        ]),
        quantiles: perGroup((curve) =>
          (options.probabilities ?? [0.25, 0.5, 0.75]).map((probability) => ({
            probability,
            ...stepQuantile(curve, probability),
          })),
        ),
        ...(limit !== undefined && {
          restrictedMeans: perGroup((curve, g) => {
            const { mean, stdError } = restrictedMean(curve, samples[g], method, origin, limit);
            if (Number.isNaN(mean))
              context.warn(
                "beyond-follow-up",
                `Follow-up${curve.group && ` in ${curve.group}`} ends at ${curve.end}, so there is no mean restricted to ${limit}. Choose an earlier time.`,
              );
            const { lower, upper } = waldCoefficient("", mean, stdError, level);
            return [{ time: limit, mean, stdError, lower, upper }];
          }),
        }),
        survival: perGroup((curve, g) =>
          times.map((time) => ({
            time,
            atRisk: weightAtRisk(followUp, rowsOf(g), frame.weights, time),
            ...estimatesAt(curve, time),
          })),
        ),
      },
      plots: [plot],
      display: {
        tables: {
          groups: "Median survival",
          ...(options.probabilities && { quantiles: "Quantiles" }),
          ...(limit !== undefined && { restrictedMeans: "Restricted mean survival" }),
          survival: "Survival",
        },
        labels: { cumulativeHazard: "Cum. hazard", cumulativeHazardStdError: "SE" },
        methods:
          `Survival was estimated by the ${name} method, with ${isRobust ? "the infinitesimal jackknife" : name === "Kaplan-Meier" ? "Greenwood's" : "Aalen's"} variance and pointwise ${percent(level)} intervals on the ${interval} scale. ` +
          `Limits for quantiles are the times at which those intervals cross the quantile's level.`,
      },
      model: { grouping: grouping.map((variable) => print(variable)), curves },
    };
  },

  predictOptions: { times: timesOption("Times at which to give survival; by default, every time observed") },
  predict: ({ model }, table, { times }) =>
    predictByGroup(model, table, (curve) =>
      (times ?? curve.time).map((time) => ({ time, ...estimatesAt(curve, time) })),
    ),
});

function weightAtRisk(
  { start, time }: FollowUp,
  rows: Int32Array,
  weights: Float64Array | undefined,
  at: number,
): number {
  let total = 0;
  for (const i of rows) if (time[i] >= at && !(start && start[i] >= at)) total += weights ? weights[i] : 1;
  return total;
}

function warnOfDoubts(curves: GroupCurve[], weights: Float64Array | undefined, context: FitContext): void {
  for (const { group, time, events, survival } of curves.slice(0, MOST_CURVES)) {
    const where = group ? ` in ${group}` : "";
    if (sum(events) === 0)
      context.warn("no-events", `There are no events${where}, so the curve stays at 1 and its interval means nothing.`);
    if (time.length === 1)
      context.warn("constant-variable", `Every time${where} is ${time[0]}, so the curve has a single step.`);
    if (survival.slice(0, -1).includes(0)) {
      context.warn(
        "empty-risk-set",
        `The curve${where} falls to 0 before later rows enter, and they cannot raise it. Start from a later time.`,
      );
    }
  }
  if (curves.length > MOST_CURVES)
    context.warn(
      "many-groups",
      `There are ${curves.length} groups, one for each distinct value. Is the variable continuous?`,
    );
  if (weights?.some((weight) => !Number.isInteger(weight))) {
    context.warn(
      "fractional-weights",
      "The weights are not whole numbers, but Greenwood's errors treat them as counts of subjects.",
    );
  }
}
