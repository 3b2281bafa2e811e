import { groupRows, sum, take } from "@estimand/core-linalg";
import { Frame, InputError, LIMITS, parseFormula, print, termVariables, variablesOf } from "@estimand/formula";
import {
  chiSquaredTest,
  defineEstimator,
  formulaOption,
  subsetOption,
  thinLayer,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { lung } from "../data/datasets";
import { stepLayer } from "../engine/curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../engine/curves/survival-plot";
import { mergeTimesOption, noEvents, readFollowUp, timeLabel } from "../engine/risk-sets/follow-up";
import { lifeTable, productLimit } from "../engine/risk-sets/product-limit";
import { buildRiskSets } from "../engine/risk-sets/risk-sets";
import { withLimits } from "../kaplan-meier/summaries";
import { simulator } from "./simulator";
import { logRankStatistic } from "./statistic";

const LIKE = "Surv(time, status) ~ arm + strata(centre)";
const MOST_GROUPS = 200;
const FEW_EXPECTED = 5;

/**
 * The log-rank test that groups have the same survival, as R's `survdiff`.
 *
 * @throws InputError when there are no events, or no two groups are ever at risk together.
 * @example logRank(rows, { formula: "Surv(time, status) ~ arm" }).tests[0].pValue
 */
export const logRank = defineEstimator({
  id: "log-rank",
  title: "Log-rank test",
  summary:
    "Tests whether two or more groups have the same survival, by comparing each group's events with those expected " +
    "from its share of the risk set. Takes strata, delayed entry, and Peto's weights for early differences.",
  citation:
    "Harrington, D. P. and Fleming, T. R. (1982). A class of rank test procedures for censored survival data. Biometrika 69, 553-566.",
  options: {
    formula: formulaOption(LIKE),
    rho: z
      .number()
      .min(0)
      .default(0)
      .describe("Weight each time by pooled survival to this power: 0 is the log-rank test, 1 is Peto's"),
    subset: subsetOption,
    weights: weightsOption("how many subjects each row stands for"),
    mergeTimes: mergeTimesOption,
  },
  example: {
    description: "Survival in advanced lung cancer, by sex",
    data: lung,
    options: { formula: "Surv(time, status) ~ sex" },
  },
  simulator,

  fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true, specials: ["strata"] });
    const frame = new Frame(table, variablesOf(formula), options);
    const followUp = readFollowUp(frame, formula.response, options.mergeTimes, context);
    if (!followUp.status.includes(1)) throw noEvents();
    const counts = frame.weights ?? new Float64Array(frame.n).fill(1);
    frame.expectEach(
      counts,
      Number.isInteger,
      "fractional-weights",
      "the weight must be a count (for sampling weights, use the robust score test of cox)",
    );
    const { codes, levels: groups } = frame.groups(termVariables(formula));
    if (groups.length < 2)
      throw new InputError(
        "one-group",
        `The rows form one group, so there is nothing to compare. Write the formula like ${LIKE}.`,
      );
    if (groups.length > MOST_GROUPS || groups.length * frame.n > LIMITS.designCells)
      throw new InputError(
        "limit",
        `${groups.length} groups in ${frame.n} rows are too many; the limits are ${MOST_GROUPS} groups and ${LIMITS.designCells} rows times groups. For a continuous variable, use cox.`,
      );
    const strata = frame.groups(formula.strata);
    const sets = buildRiskSets(followUp, { codes: strata.codes, count: strata.levels.length });
    const testAt = (rho: number): ReturnType<typeof logRankStatistic> =>
      logRankStatistic(
        sets,
        sets.order.map((i) => codes[i]),
        groups.length,
        take(counts, sets.order),
        rho,
      );
    const { observed, expected, statistic, df } = testAt(options.rho);
    if (df === 0)
      throw new InputError("no-comparison", "No event time tells the groups apart, as when the strata determine them.");
    if (df < groups.length - 1)
      context.warn(
        "groups-not-compared",
        `Some groups are never at risk together at an event, so the test has ${df} degrees of freedom and not ${groups.length - 1}.`,
      );
    const unweighted = options.rho === 0 ? expected : testAt(0).expected;
    if (unweighted.some((value) => value < FEW_EXPECTED))
      context.warn(
        "few-events",
        `A group expects fewer than ${FEW_EXPECTED} events, so the chi-squared p-value is rough.`,
      );

    const { order, starts } = groupRows(codes, groups.length, followUp.order);
    const rowsOf = (g: number): Int32Array => order.subarray(starts[g], starts[g + 1]);
    const layers = groups.slice(0, MOST_CURVES).map((group, g) => {
      const curve = withLimits(productLimit(lifeTable(followUp, rowsOf(g), frame.weights)), group, 0.95, "log");
      return thinLayer(stepLayer(curve, group, Math.min(0, curve.time[0])));
    });
    const name = options.rho === 0 ? "log-rank" : options.rho === 1 ? "Peto" : "G-rho";
    const stratified =
      formula.strata.length > 0 ? `, stratified by ${formula.strata.map((part) => print(part)).join(" and ")}` : "";
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { events: sum(counts.filter((_, i) => followUp.status[i])) },
      tests: [chiSquaredTest(name, statistic, df)],
      tables: {
        groups: groups.map((group, g) => ({
          group,
          n: sum(take(counts, rowsOf(g))),
          observed: observed[g],
          expected: expected[g],
        })),
      },
      plots: [
        survivalPlot(
          "Kaplan-Meier estimate",
          `Shading is the pointwise 95% interval.${stratified && " The curves pool the strata."}`,
          timeLabel(formula.response),
          layers,
          { ...followUp, weights: frame.weights, groups, codes },
        ),
      ],
      display: {
        tables: { groups: options.rho === 0 ? "Events" : "Weighted events" },
        methods: `The groups were compared by the ${name} test${name === "G-rho" ? ` with rho = ${options.rho}` : ""}${stratified}, with the hypergeometric variance.`,
      },
      model: {},
    };
  },
});
