import { take } from "@estimand/core-linalg";
import { buildDesign, InputError, namesIn, parseExpression, parseFormula, variablesOf } from "@estimand/formula";
import { defineEstimator, formulaOption, replicates, replicatesOption } from "@estimand/registry";
import * as z from "zod";
import { breastCosmesis } from "../data/datasets";
import { BRACKETS, closedOption } from "../engine/intervals/read";
import { cutSegments } from "../engine/intervals/segments";
import { findSupport } from "../engine/intervals/support";
import { cohortOptions, readCohort } from "../engine/two-phase/cohort";
import { analyse, analysisOptions, expectInformative, prepare } from "../engine/transformation/findings";
import { chooseTransformation } from "./choose-transformation";
import { readPaths, withTimeColumn, type PathRules } from "../engine/transformation/paths";
import { predictIntervalCox, predictOptions } from "../engine/transformation/predict";
import { simulator } from "./simulator";
import { bootstrap } from "../engine/transformation/solve";

const LIKE = "Surv(left, right, type = 'interval2') ~ arm + strata(centre)";

/**
 * Semiparametric regression for interval-censored times, from proportional hazards to proportional odds. At every
 * transformation a positive coefficient means earlier events.
 *
 * @throws InputError when an interval is reversed, there are no events, or a stratum of a two-phase sample is unsampled.
 * @example intervalCox(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm" }).coefficients
 */
export const intervalCox = defineEstimator({
  id: "interval-cox",
  title: "Semiparametric regression for interval-censored times",
  summary:
    "Estimates hazard ratios, odds ratios or anything between from exact and interval-censored times, with no model for " +
    "the baseline and with standard errors that need no bootstrap. Takes strata, covariates that vary with time, and " +
    "two-phase samples.",
  citation:
    "Cheng, G. (2024). Stratified Semiparametric Regression Analysis of Partly Interval Censored Failure Time Data with Missing and Mis-Measured Longitudinal Covariates. PhD dissertation, University of North Carolina at Charlotte.",
  options: {
    formula: formulaOption(LIKE),
    transformation: z
      .union([z.number().min(0).max(20), z.literal("auto")])
      .default(0)
      .describe("0 is proportional hazards and 1 proportional odds; auto takes the most likely of 0, 0.1, ..., 3"),
    exactTimes: z
      .enum(["hazard", "mass"])
      .default("hazard")
      .describe("An exact time contributes a hazard, as in Cox regression, or a probability mass, as in icenReg"),
    closed: closedOption,
    id: z.string().optional().describe("The subject, where each has several rows of covariates"),
    covariateTime: z
      .string()
      .optional()
      .describe("With id, a column or expression: the time from which a row's covariates hold"),
    interpolation: z.enum(["step", "linear"]).default("step").describe("How covariates move between a subject's rows"),
    timeVariable: z.string().optional().describe("A name that stands for time in the formula, like t in arm:log(t)"),
    bootstrap: replicatesOption(0, "Weighted bootstrap samples, which then give the errors, and limits for the curves"),
    ...analysisOptions,
    ...cohortOptions,
  },
  example: {
    description: "Months to breast retraction, with and without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,
  tasks: [bootstrap],

  *fit(given, options, context) {
    const { id, covariateTime: time, interpolation, timeVariable } = options;
    if ((id === undefined) !== (time === undefined))
      throw new InputError(
        "bad-option",
        "Several rows for a subject need both id and covariateTime.",
        id === undefined ? "id" : "covariateTime",
      );
    const rules: PathRules = {
      ...(id !== undefined && { id, time, interpolation }),
      ...(timeVariable !== undefined && { timeVariable }),
    };
    const table = withTimeColumn(given, timeVariable);
    const reserved = [id, time, timeVariable, options.sampled, options.samplingProbability].flatMap((text) =>
      text ? namesIn(parseExpression(text)) : [],
    );
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["strata", "cluster"],
      reserved,
    });
    if (
      timeVariable !== undefined &&
      variablesOf({ ...formula, terms: [] })
        .flatMap(namesIn)
        .includes(timeVariable)
    )
      throw new InputError("bad-formula", `Only the covariates may depend on ${timeVariable}.`);
    const cohort = readCohort(table, formula, time === undefined ? [] : [parseExpression(time)], options, context);
    const varies = (time ?? timeVariable) !== undefined;
    const support = findSupport(cohort.intervals, { ...options, everyEnd: varies });
    expectInformative(support);

    let design = buildDesign(cohort.frame, formula, { intercept: "absorbed" });
    let segments;
    if (varies) {
      const paths = readPaths(cohort.frame, design.recipe, cohort.subjectOf, support.first.length, rules);
      segments = cutSegments(support, design.x.cols, paths.changesOf);
      design = paths.at(segments.subject, take(support.time, segments.from));
    }
    const prepared = prepare(formula, cohort, design, { support, segments }, rules, context);
    const choice = options.transformation === "auto" ? chooseTransformation(prepared, context) : undefined;
    const r = choice?.r ?? Number(options.transformation);
    const findings = yield* analyse(
      prepared,
      r,
      options,
      (state) => replicates(bootstrap, state, options.bootstrap),
      context,
    );

    const name =
      r === 0
        ? "proportional hazards model"
        : r === 1
          ? "proportional odds model"
          : `logarithmic transformation model with r = ${r}`;
    const { expressions } = findings.model.strata;
    const methods =
      `A ${name}${choice ? ", the most likely of r = 0, 0.1, ..., 3," : ""} was fitted by nonparametric maximum likelihood` +
      `${expressions.length > 0 ? `, stratified by ${expressions.join(" and ")}` : ""}, reading intervals as ${BRACKETS[options.closed]}. `;
    return {
      ...findings,
      statistics: { ...findings.statistics, transformation: r },
      tables: { ...findings.tables, ...(choice && { transformations: choice.rows }) },
      plots: [...findings.plots, ...(choice ? [choice.plot] : [])],
      display: { ...findings.display, methods: methods + findings.display.methods },
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictIntervalCox(fit.model, fit.options.level, table, asked),
});
