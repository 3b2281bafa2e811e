import { extent, sum } from "@estimand/core-linalg";
import { listSome, namesIn, parseExpression, print, recipeVariables, type Expression } from "@estimand/formula";
import {
  defineEstimator,
  formulaOption,
  InputError,
  percent,
  replicatesOption,
  simulatedData,
  type FitContext,
  type Test,
} from "@estimand/registry";
import {
  deepCoxFindings,
  deepCoxOptions,
  deepCoxPredictOptions,
  fitDeepEffects,
  fitFixedEffects,
  orthogonalise,
  planLearning,
  predictDeepCox,
  readDeepCohort,
  scoreDeepCox,
  trainMember,
  type Cohort,
} from "@estimand/survival/deep";
import * as z from "zod";
import { resampleThreshold, thresholdInterval } from "./bootstrap";
import { candidateThresholds, cutPoints, inseparableColumns, LEAST_IN_CELL, sidesAt } from "./candidates";
import { locateWith, refineLocation, type Location } from "./solve";
import { effectsBySide, profilePlot } from "./findings";
import { simulator } from "./simulator";
import { multiplySup, permuteSup, supTest } from "./sup-test";

const LIKE = "Surv(time, status, type = 'current') ~ arm";

/**
 * The change-point Cox model of Huang et al. (2026). Term `x` is the log hazard ratio where `by` is at most the change
 * point, and `x:above` is what is added to it beyond.
 *
 * @throws InputError where no threshold leaves enough data on both sides, and FitError where training diverges.
 * @example deepChangePointCox(rows, { formula: "Surv(u, d, type = 'current') ~ arm", nonlinear: "~ bmi + grade", by: "age" })
 */
export const deepChangePointCox = defineEstimator({
  id: "deep-change-point-cox",
  title: "Deep change-point Cox model for current status and interval-censored times",
  summary:
    "Tests whether effects on the hazard change beyond a threshold of a variable such as age, finds the threshold, and gives hazard ratios on each side. " +
    "Other covariates are adjusted for through cross-fitted neural networks, and event times need only be known to lie before or after an examination.",
  citation:
    "Huang, Q., Feng, A., Wu, Q. and Tong, X. (2026). Deep learning for the change-point Cox model with current status data. doi:10.1007/s10985-026-09689-y.",
  options: {
    formula: formulaOption(LIKE),
    by: z.string().describe("A column or expression: the variable that has the threshold, like age"),
    changePoint: z.number().optional().describe("A threshold known in advance; by default it is estimated"),
    trim: z
      .number()
      .gt(0)
      .lt(0.5)
      .default(0.1)
      .describe("The least share of the subjects on each side of an estimated threshold"),
    test: z
      .enum(["multiplier", "permutation", "none"])
      .default("multiplier")
      .describe("How the sup test of no change is calibrated; permutation needs by to be independent of all else"),
    thresholds: z.int().min(1).max(20).default(5).describe("The quantiles of by at which the test looks for a change"),
    draws: replicatesOption(1000, "Multiplier draws or permutations of the test", 19),
    bootstrap: replicatesOption(0, "Resamples for an m-out-of-n interval of the change point"),
    ...deepCoxOptions,
  },
  example: {
    description: "A treatment that lowers the hazard up to e = 2 and raises it beyond, seen at one examination",
    data: simulatedData("current-status.csv", simulator.designs["case-3"]),
    options: simulator.designs["case-3"].options,
  },
  simulator,
  tasks: [trainMember, multiplySup, permuteSup, resampleThreshold],

  *fit(table, options, context) {
    const { changePoint, level } = options;
    if (options.test === "permutation" && options.weights !== undefined)
      throw new InputError("bad-option", "Weighted rows cannot be permuted. Use the multiplier test.", "test");
    if (changePoint !== undefined && options.bootstrap > 0)
      throw new InputError(
        "bad-option",
        "The bootstrap is for an estimated change point, and this one is given.",
        "bootstrap",
      );
    const variable = parseExpression(options.by);
    const name = print(variable);
    const cohort = readDeepCohort(table, options, LIKE, context, [variable]);
    const by = cohort.frame.numbers(variable);
    const candidates = readCandidates(cohort, by, name, options);

    const fixedNull = fitFixedEffects(cohort, options.effects);
    const guess =
      options.tune > 0
        ? sidesAt(by, changePoint ?? locateWith(cohort, fixedNull.features, by, candidates).at)
        : undefined;
    const learning = yield* planLearning(cohort, options, context.random, guess);
    const needsNull = changePoint === undefined || options.test !== "none";
    const nullFit = learning && needsNull ? yield* fitDeepEffects(cohort, learning) : fixedNull;

    let location = changePoint === undefined ? locateWith(cohort, nullFit.features, by, candidates) : undefined;
    if (location && learning) location = yield* refineLocation(cohort, learning, location);
    const at = location?.at ?? Number(changePoint);
    const isAbove = sidesAt(by, at);
    expectSeparable(cohort, isAbove, `${name} = ${at}`);
    const effects = learning
      ? yield* orthogonalise(
          cohort,
          learning,
          location?.deep ?? (yield* fitDeepEffects(cohort, learning, isAbove)),
          isAbove,
        )
      : fitFixedEffects(cohort, options.effects, isAbove);
    const found = deepCoxFindings(cohort, effects, learning, options, context, { by: name, at, isAbove });
    const { findings } = found;

    const thresholds = cutPoints(by, cohort.outcomes.weights, options.thresholds).filter((cut) =>
      by.some((value) => value > cut),
    );
    const test =
      options.test === "none"
        ? undefined
        : yield* supTest(cohort, by, thresholds.length > 0 ? thresholds : [at], nullFit, options.test, options.draws);
    const nextValue = extent(by.filter((value) => value > at))[0];
    const interval =
      location && options.bootstrap > 0
        ? yield* thresholdInterval(location.search, at, nextValue, options.bootstrap, level)
        : undefined;
    if (test && !isAdjustedFor(cohort, variable))
      context.note(
        `${name} is not a covariate, so the test would take any smooth effect of it for a change. Add it to nonlinear to rule that out.`,
      );
    if (location) warnOfLocation(location, test, level, context);

    const { aic, ...statistics } = findings.statistics;
    const methods = [
      `Every effect was allowed to change where ${name} exceeds a threshold, ${location ? "estimated by profile likelihood and then treated as known" : "given in advance"}.`,
      test &&
        `No change was tested by the sup score test at ${thresholds.length} thresholds, with ${options.draws} ${options.test === "permutation" ? "permutations" : "multiplier draws of the projected scores"}.`,
      interval &&
        `The threshold's ${percent(level)} interval is from ${options.bootstrap} m-out-of-n bootstrap samples.`,
    ];
    return {
      ...findings,
      statistics: {
        changePoint: at,
        nextValue,
        ...(interval && { changePointLower: interval[0], changePointUpper: interval[1] }),
        rowsAbove: sum(isAbove),
        ...statistics,
        ...(needsNull && { nullLogLik: nullFit.fit.logLik }),
        // An estimated threshold is no regular parameter, so the criterion would not apply.
        ...(!location && aic !== undefined && { aic }),
      },
      tests: test ? [test] : [],
      tables: { sides: effectsBySide(cohort, found, level), ...findings.tables },
      plots: [...(location ? [profilePlot(location, name)] : []), ...findings.plots],
      display: {
        ...findings.display,
        methods: [findings.display.methods, ...methods].filter(Boolean).join(" "),
        tables: { sides: "Effects on each side of the change point", ...findings.display.tables },
        labels: {
          ...findings.display.labels,
          nextValue: `Next value of ${name}`,
          nullLogLik: "Log-likelihood with no change",
          hazardRatio: "HR",
        },
      },
    };
  },

  predictOptions: deepCoxPredictOptions,
  predict: (fit, table, asked) => predictDeepCox(fit.model, fit.options.level, table, asked),
  score: (fit, table) => scoreDeepCox(fit.model, table),
});

function readCandidates(
  cohort: Cohort,
  by: Float64Array,
  name: string,
  { changePoint, trim }: { changePoint?: number; trim: number },
): Float64Array {
  const [least, most] = extent(by);
  if (least === most)
    throw new InputError("constant-variable", `${name} is ${least} in every row used, so it has no threshold.`, "by");
  if (changePoint !== undefined) {
    if (changePoint >= least && changePoint < most) return Float64Array.of(changePoint);
    throw new InputError(
      "bad-option",
      `${name} runs from ${least} to ${most}, so every row is on one side of ${changePoint}.`,
      "changePoint",
    );
  }
  const candidates = candidateThresholds({ ...cohort, by, weights: cohort.outcomes.weights }, trim);
  if (candidates.length > 0) return candidates;
  throw new InputError(
    "no-threshold",
    `No threshold of ${name} leaves on each side ${percent(trim)} of the subjects, and in each arm ${LEAST_IN_CELL} with the event and ${LEAST_IN_CELL} seen free of it. Merge rare levels, lower trim, or give the change point.`,
  );
}

function expectSeparable({ linear, codings }: Cohort, isAbove: Uint8Array, place: string): void {
  const lost = inseparableColumns(linear, isAbove).map((j) => codings.linear.names[codings.linear.kept[j]]);
  if (lost.length > 0)
    throw new InputError(
      "collinear",
      `On one side of ${place}, ${listSome(lost)} is constant or collinear, so its change cannot be estimated. Move it to nonlinear, or use another change point.`,
    );
}

function isAdjustedFor({ codings }: Cohort, variable: Expression): boolean {
  const used = Object.values(codings).flatMap(({ recipe }) => recipeVariables(recipe).flatMap(namesIn));
  return namesIn(variable).every((name) => used.includes(name));
}

function warnOfLocation(
  { at, profile, settled, cycles }: Location,
  test: Test | undefined,
  level: number,
  context: FitContext,
): void {
  const count = profile.logLik.length;
  if (count > 2 && Math.min(profile.best, count - 1 - profile.best) < 0.01 * count)
    context.warn(
      "boundary",
      `The change point, ${at}, is at the edge of the range searched. The likelihood may peak beyond it, or there may be no change.`,
    );
  if (!settled)
    context.warn(
      "unsettled-change-point",
      `The change point was still moving after ${cycles} rounds of training, so it is poorly determined. See the profile.`,
    );
  if (test && !(test.pValue <= 1 - level))
    context.warn(
      "no-evidence-of-change",
      "The sup test finds no change. The change point is then the best of many chance splits, and the intervals and p-values of the coefficients, which presume a change, overstate the evidence.",
    );
}
