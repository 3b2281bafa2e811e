import { InputError } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { declareOutputs, defineEstimator, type FitContext } from "@estimand/registry";
import { lung } from "../data/datasets";
import { logRankFindings } from "./findings";
import { logRankOptions } from "./options";
import type { LogRankOutputs } from "./outputs";
import { readLogRank } from "./read";
import { simulator } from "./simulator";
import { solveLogRank, type LogRank } from "./solve";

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
  options: logRankOptions,
  outputs: declareOutputs<LogRankOutputs>(),
  example: {
    description: "Survival in advanced lung cancer, by sex",
    data: lung,
    options: { formula: "Surv(time, status) ~ sex" },
  },
  simulator,

  fit(table, options, context) {
    const data = readLogRank(table, options, context);
    const test = solveLogRank(data.problem, options.rho);
    checkLogRank(test, options.rho === 0 ? test : solveLogRank(data.problem, 0), context);
    return logRankFindings(data, test, options.rho);
  },
});

/** `unweighted` is the test with rho = 0, whose expected events are counts. */
function checkLogRank({ df, expected }: LogRank, unweighted: LogRank, context: FitContext): void {
  if (df === 0)
    throw new InputError("no-comparison", "No event time tells the groups apart, as when the strata determine them.");
  check(context, "groups at risk together", df >= expected.length - 1, {
    code: "groups-not-compared",
    message: `Some groups are never at risk together at an event, so the test has ${df} degrees of freedom and not ${expected.length - 1}.`,
  });
  check(context, "enough expected events", !unweighted.expected.some((value) => value < FEW_EXPECTED), {
    code: "few-events",
    message: `A group expects fewer than ${FEW_EXPECTED} events, so the chi-squared p-value is rough.`,
  });
}
