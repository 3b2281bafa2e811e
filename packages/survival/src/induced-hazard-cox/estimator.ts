import { take } from "@estimand/core-linalg";
import {
  buildDesign,
  InputError,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  termVariables,
} from "@estimand/formula";
import { groupMoments } from "@estimand/optim";
import { defineEstimator, FitError, formulaOption, replicates, replicatesOption } from "@estimand/registry";
import * as z from "zod";
import { pbcseq } from "../data/datasets";
import { cutSegments } from "../engine/intervals/segments";
import { findSupport } from "../engine/intervals/support";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { cohortOptions, perSubject, readCohort } from "../engine/two-phase/cohort";
import { sampleWeights } from "../engine/two-phase/sampling";
import { analyse, analysisOptions, expectInformative, prepare } from "../engine/transformation/findings";
import { readPaths } from "../engine/transformation/paths";
import { predictIntervalCox, predictOptions } from "../engine/transformation/predict";
import { bootstrap, conditionalMarker, fitMarkerModels } from "./induced";
import { enterRiskSets, presentMarker, readMarker } from "./marker";
import { simulator } from "./simulator";
import { trajectories } from "./trajectories";

const LIKE = "Surv(time, status) ~ age + strata(centre)";

/**
 * Cox regression on the true value of a marker that is measured repeatedly and with error. The data have one row for
 * each measurement, and the marker's coefficient comes first.
 *
 * @example inducedHazardCox(visits, { formula: "Surv(years, died) ~ age", id: "id", marker: "log(bili)", markerTime: "year" })
 */
export const inducedHazardCox = defineEstimator({
  id: "induced-hazard-cox",
  title: "Cox regression on a marker measured with error",
  summary:
    "Estimates the hazard ratio for the true current value of a marker that is measured repeatedly and with error, which " +
    "plugging in the measurements would bias towards 1. A mixed model describes the marker. Event times may be " +
    "interval-censored, and the marker may be measured in a two-phase sample.",
  citation:
    "Cheng, G. (2024). Stratified Semiparametric Regression Analysis of Partly Interval Censored Failure Time Data with Missing and Mis-Measured Longitudinal Covariates. PhD dissertation, University of North Carolina at Charlotte, chapter 3.",
  options: {
    formula: formulaOption(LIKE),
    id: z.string().describe("The subject; the data have a row for each measurement"),
    marker: z.string().describe("A column or expression: the measured value"),
    markerTime: z.string().describe("A column or expression: the time of the measurement, in the response's unit"),
    degree: z.int().min(0).max(5).default(1).describe("Of each subject's trajectory in time"),
    knots: z
      .int()
      .min(0)
      .max(10)
      .default(0)
      .describe("Inner knots, at quantiles of the measurement times, which make the trajectory a spline"),
    history: z
      .enum(["past", "full"])
      .default("past")
      .describe("Estimate the marker from the measurements before each time, or from them all"),
    correction: z
      .enum(["induced", "none"])
      .default("induced")
      .describe("none plugs in each subject's own least squares trajectory"),
    entry: z
      .string()
      .optional()
      .describe(
        "A column or expression: an event-free time at which the subject's risk begins; by default, once the trajectory is determined",
      ),
    markerBy: z
      .string()
      .optional()
      .describe("Fit a mixed model for each value of this, 1 for a single one; by default, for each stratum"),
    weightMarker: z
      .boolean()
      .default(true)
      .describe("Weight the mixed model by the inverse probability of being in phase two"),
    refitMarker: z.boolean().default(true).describe("Refit the mixed model in each bootstrap sample"),
    bootstrap: replicatesOption(
      200,
      "Weighted bootstrap samples behind the errors and limits; with 0, errors take the mixed model as known",
    ),
    ...analysisOptions,
    ...cohortOptions,
  },
  example: {
    description: "Death in primary biliary cirrhosis, by current bilirubin",
    data: pbcseq,
    options: {
      formula: "Surv(futime / 365.25, status == 2) ~ age",
      id: "id",
      marker: "log(bili)",
      markerTime: "day / 365.25",
    },
  },
  simulator,
  tasks: [bootstrap],

  *fit(table, options, context) {
    const [id, measured, markerTime] = [options.id, options.marker, options.markerTime].map(parseExpression);
    const reserved = [id, measured, markerTime].flatMap(namesIn);
    const given = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["strata", "cluster"],
      reserved,
    });
    if (termVariables(given).some((variable) => print(variable) === print(measured)))
      throw new InputError(
        "bad-formula",
        `Leave the marker ${print(measured)} out of the formula: it is added for you, and takes no interaction.`,
      );
    const formula = { ...given, terms: [[measured], ...given.terms] };
    const markerBy =
      options.markerBy === undefined
        ? formula.strata
        : options.markerBy.trim() === "1"
          ? []
          : [parseExpression(options.markerBy)];
    const cohort = readCohort(table, formula, [markerTime, ...markerBy], options, context);
    const { frame, subjects, subjectOf, sampling } = cohort;
    const count = sampling.members.length;
    const marker = readMarker(cohort, measured, markerTime, options);
    const { intervals, entry, entered } = enterRiskSets(cohort, marker, options, context);
    const support = findSupport(intervals, { closed: "right", exactTimes: "hazard", everyEnd: true, entry });
    expectInformative(support);
    if (options.history === "full")
      context.warn(
        "looks-ahead",
        "The full history uses measurements from after each time, which biases the fit where events end measurement.",
      );

    const { recipe, names } = buildDesign(frame, formula, { intercept: "absorbed" });
    if (recipe.variables[0].levels)
      throw new InputError("bad-option", "The marker must be a number, not a logical value.", "marker");
    const segments = cutSegments(support, names.length + 2);
    const basisAt = marker.basisOf(support.time);
    const levels = frame.groups(markerBy);
    const markerData = {
      ...trajectories(marker, segments, support.time, basisAt, options.history),
      moments: groupMoments(marker.basis, marker.basis, marker.value, { codes: subjectOf, count }),
      groups: {
        codes: new Int32Array(perSubject(frame, subjects, levels.codes, "marker's group")),
        count: levels.levels.length,
      },
      segments,
      basisAt,
    };
    const models = fitMarkerModels(
      markerData,
      options.weightMarker ? sampleWeights(sampling, sampling.weights) : take(sampling.weights, sampling.members),
    );
    if (models.some(({ converged }) => !converged))
      context.warn(
        "marker-not-converged",
        "The marker's mixed model did not converge. Lower the degree, or use fewer knots.",
      );
    const isCorrected = options.correction === "induced";
    const { mean, variance } = isCorrected
      ? conditionalMarker(markerData, models)
      : { mean: markerData.fitted, variance: undefined };

    const rules = { id: options.id, time: options.markerTime, interpolation: "step" as const };
    const design = readPaths(frame, recipe, subjectOf, count, rules).at(
      segments.subject,
      take(support.time, segments.from),
    );
    mean.forEach((value, e) => (design.x.data[e * design.x.cols] = value + marker.center));
    const prepared = prepare(formula, { ...cohort, intervals }, design, { support, segments }, rules, context);
    const { kept, center, scale } = prepared.covariates;
    if (kept[0] !== 0)
      throw new FitError(
        "marker-model",
        "The marker does not differ between subjects beyond its measurement error, so it has no coefficient.",
      );
    const data = { ...prepared.data, spread: variance?.map((value) => value / scale[0] ** 2) };
    const refitted =
      isCorrected && options.refitMarker
        ? { ...markerData, isWeighted: options.weightMarker, center: center[0] - marker.center, scale: scale[0] }
        : undefined;
    const findings = yield* analyse(
      { ...prepared, data },
      0,
      options,
      (state) => replicates(bootstrap, { ...state, marker: refitted }, options.bootstrap),
      context,
    );

    const { tables, plot } = presentMarker(marker, models, levels.levels, {
      time: timeLabel(formula.response),
      marker: print(measured),
    });
    const shape = options.knots > 0 ? "spline" : "polynomial";
    const methods =
      `Each subject's ${print(measured)} was modelled as a ${shape} of degree ${options.degree} in time, estimated from ${options.history === "past" ? "its earlier" : "all its"} measurements. ` +
      (isCorrected
        ? "Hazard ratios come from the hazard that a linear mixed model of the measurement error induces. "
        : "That estimate was plugged into a Cox model, with no correction for its error. ");
    const held = isCorrected
      ? ` The mixed model was ${refitted && options.bootstrap > 0 ? "refitted in each" : "taken as known"}.`
      : "";
    return {
      ...findings,
      n: entered,
      statistics: { ...findings.statistics, measurements: frame.n },
      tables: { ...findings.tables, ...tables },
      plots: [...findings.plots, plot],
      display: {
        ...findings.display,
        tables: {
          ...findings.display.tables,
          markerEffects: "The marker's trajectory: mean and variance between subjects",
          markerError: "The marker's measurement error",
        },
        methods: methods + findings.display.methods + held,
      },
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictIntervalCox(fit.model, fit.options.level, table, asked),
});
