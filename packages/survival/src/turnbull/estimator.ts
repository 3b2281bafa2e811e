import { countBelow, extent, sum } from "@estimand/core-linalg";
import { Frame, parseFormula, print, readIntervalCensored, termVariables, variablesOf } from "@estimand/formula";
import { chooseVariance, readClusters } from "@estimand/modelling";
import { roundValues, summariseEach } from "@estimand/probability";
import {
  defineEstimator,
  formulaOption,
  levelOption,
  percent,
  probabilitiesOption,
  replicates,
  replicatesOption,
  subsetOption,
  timesOption,
  weightsOption,
  type Row,
} from "@estimand/registry";
import * as z from "zod";
import { breastCosmesis } from "../data/datasets";
import { predictByGroup } from "../engine/curves/by-group";
import { MOST_CURVES } from "../engine/curves/survival-plot";
import { BRACKETS, closedOption } from "../engine/intervals/read";
import { findSupport, gridPoints } from "../engine/intervals/support";
import { noEvents, timeLabel } from "../engine/risk-sets/follow-up";
import { curveLayers, curveOf, estimatesAt, limitsBetween, quantileOf, type TurnbullCurve } from "./curve";
import { simulator } from "./simulator";
import { bootstrap, optimalityGap, solveTurnbull, survivalAfter } from "./solve";

const LIKE = "Surv(left, right, type = 'interval2') ~ group";
const LIMIT_POINTS = 1000;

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
  options: {
    formula: formulaOption(LIKE),
    times: timesOption("Times to tabulate; round ones by default"),
    probabilities: probabilitiesOption("Quantiles of the event time to tabulate; by default, the median"),
    closed: closedOption,
    bootstrap: replicatesOption(200, "Bootstrap samples behind the limits; 0 for none"),
    variance: z
      .enum(["model", "robust"])
      .optional()
      .describe(
        "Whether the bootstrap reads weights as counts (model) or sampling weights (robust); by default, counts if whole",
      ),
    level: levelOption,
    subset: subsetOption,
    weights: weightsOption("counts under the model variance, sampling weights under the robust one"),
  },
  example: {
    description: "Months to breast retraction, with and without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,
  tasks: [bootstrap],

  *fit(table, options, context) {
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["strata", "cluster"],
    });
    const frame = new Frame(table, variablesOf(formula), options);
    const { left, right, notes } = readIntervalCensored(frame, formula.response);
    context.note(...notes);
    const grouping = [...termVariables(formula), ...formula.strata];
    const { codes, levels: groups } = frame.groups(grouping);
    const { sizes, events } = countByGroup(codes, groups.length, right);
    if (events.every((count) => count === 0)) throw noEvents();
    const weights = frame.weights ?? new Float64Array(frame.n).fill(1);
    const areCounts = chooseVariance(options.variance, frame, formula.cluster, context) === "model";
    const units = { weights, areCounts, clusters: readClusters(frame, formula.cluster, 1, context) };

    const support = findSupport(
      { left, right, strata: { codes, count: groups.length } },
      { closed: options.closed, exactTimes: "mass" },
    );
    const { jumps, logLik, converged, iterations } = solveTurnbull(support, weights);
    const survival = survivalAfter(support, jumps);
    const curves = groups.map((group, s) => curveOf(support, s, group, jumps, survival));
    if (options.bootstrap > 0) {
      const points = gridPoints(support, LIMIT_POINTS);
      const { values } = yield* replicates(bootstrap, { support, units, jumps, points }, options.bootstrap);
      const limits = summariseEach(values, options.level);
      curves.forEach((curve, s) => {
        const [from, to] = [s, s + 1].map((edge) => countBelow(points, support.starts[edge]));
        curve.limits = limitsBetween(support, s, [...points.subarray(from, to)], limits.slice(from, to));
      });
    }
    curves.slice(0, MOST_CURVES).forEach(({ group, survival: steps }, s) => {
      const where = group && ` in ${group}`;
      if (events[s] === 0)
        context.warn("no-events", `There are no events${where}, so the curve stays at 1 and its limits mean nothing.`);
      else if (steps[0] === 0)
        context.warn(
          "one-interval",
          `The intervals${where} all overlap, so the whole mass lies in the part that they share.`,
        );
    });
    if (grouping.length > 0 && groups.length === 1)
      context.warn("constant-variable", `Every row has ${groups[0]}, so there is one curve.`);
    if (groups.length > MOST_CURVES)
      context.warn(
        "many-groups",
        `There are ${groups.length} groups, and the first ${MOST_CURVES} are drawn. Is the variable continuous?`,
      );

    const perGroup = (rowsFor: (curve: TurnbullCurve, s: number) => Row[]): Row[] =>
      curves.flatMap((curve, s) =>
        grouping.length > 0 ? rowsFor(curve, s).map((row) => ({ group: curve.group, ...row })) : rowsFor(curve, s),
      );
    const times = options.times ?? roundValues(0, extent(support.ends)[1], 6).filter((time) => time > 0);
    const shading =
      options.bootstrap > 0 ? ` Shading is the approximate pointwise ${percent(options.level)} interval.` : "";
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { events: sum(events), logLik },
      tables: {
        quantiles: perGroup((curve, s) =>
          (options.probabilities ?? [0.5]).map((probability) => ({
            n: sizes[s],
            events: events[s],
            probability,
            ...quantileOf(curve, probability),
          })),
        ),
        survival: perGroup((curve) => times.map((time) => ({ time, ...estimatesAt(curve, time) }))),
        masses: perGroup((curve) =>
          curve.survival.map((after, k) => ({
            left: curve.left[k],
            right: curve.right[k],
            mass: (k > 0 ? curve.survival[k - 1] : 1) - after,
          })),
        ),
      },
      plots: [
        {
          id: "survival",
          title: "Turnbull's estimate",
          caption: `Any curve between the solid and the dashed one fits the data equally well.${shading}`,
          x: { label: timeLabel(formula.response) },
          y: { label: "Survival probability", domain: [0, 1] },
          layers: curves.slice(0, MOST_CURVES).flatMap(curveLayers),
        },
      ],
      convergence: { converged, iterations, gap: optimalityGap(support, codes, weights, survival) },
      display: {
        tables: { quantiles: "Quantiles, which lie between the earliest time and the one given", survival: "Survival" },
        labels: { leastSurvival: "At least" },
        methods:
          `Survival was estimated by Turnbull's nonparametric maximum likelihood, reading intervals as ${BRACKETS[options.closed]}.` +
          (options.bootstrap > 0
            ? ` Pointwise ${percent(options.level)} limits are percentiles of ${options.bootstrap} weighted bootstrap samples, and are approximate.`
            : ""),
      },
      model: { grouping: grouping.map((variable) => print(variable)), curves },
    };
  },

  predictOptions: {
    times: timesOption("Times at which to give survival; by default, the end of each interval with mass"),
  },
  predict: ({ model }, table, { times }) =>
    predictByGroup(model, table, (curve) =>
      (times ?? curve.right).map((time) => ({ time, ...estimatesAt(curve, time) })),
    ),
});

function countByGroup(
  codes: Int32Array,
  count: number,
  right: Float64Array,
): { sizes: Int32Array; events: Int32Array } {
  const counts = { sizes: new Int32Array(count), events: new Int32Array(count) };
  for (let i = 0; i < codes.length; i++) {
    counts.sizes[codes[i]]++;
    if (right[i] < Infinity) counts.events[codes[i]]++;
  }
  return counts;
}
