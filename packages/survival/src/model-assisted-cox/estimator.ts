import { indicesWhere, sum, take, toArray, toRows } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  isMissing,
  parseFormula,
  print,
  readSurvCall,
  termVariables,
  type Expression,
} from "@estimand/formula";
import { chiSquaredForm, keptTerms, standardisedRow, termTests, termTestsTitle } from "@estimand/modelling";
import {
  chiSquaredTest,
  defineEstimator,
  estimableCovariates,
  formulaOption,
  keepCovariates,
  levelOption,
  percent,
  slopeCoefficients,
  subsetOption,
} from "@estimand/registry";
import * as z from "zod";
import { stanford2 } from "../data/datasets";
import { coxHazard, predictCox, predictOptions } from "../engine/cox/predict";
import { bandOptions, presentBands, sampleSpan } from "../engine/curves/bands";
import { survivalSteps } from "../engine/curves/hazard-estimates";
import { intervalOption } from "../engine/curves/intervals";
import { atOption, chooseProfiles, givenProfile } from "../engine/curves/profiles";
import { stepLayer } from "../engine/curves/step-curve";
import { survivalPlot } from "../engine/curves/survival-plot";
import { baselineHazards } from "../engine/risk-sets/baseline";
import { mergeTimesOption, noEvents, readFollowUp, timeLabel } from "../engine/risk-sets/follow-up";
import { keepInformed, warnOfMonotoneLikelihood } from "../engine/regression/checks";
import type { Indicators } from "./censoring";
import { censoringOptions, planCensoringModel } from "./censoring-model";
import { checkCensoringModel, compareWithCoxBand, testCensoringFit } from "./checks";
import { assistedHazard, type AssistedCoxModel } from "./model";
import { simulator } from "./simulator";
import { inferAssisted, solveAssisted, solveOrdinary } from "./solve";

const LIKE = "Surv(time, status) ~ age + arm";
const VARIANCES = {
  paper: "Mondal's variance, with the information from the squared residuals",
  model: "the model-based variance, with the information from the Hessian",
  robust: "a robust (sandwich) variance",
};

/**
 * Cox regression in which a binary model's fitted chance stands in for each event indicator, so that rows whose
 * status is missing are used (Mondal 2014). A wrong censoring model biases every estimate.
 *
 * @throws InputError when no row is known to be an event, or none to be censored.
 * @example modelAssistedCox(rows, { formula: "Surv(time, status) ~ age", censoringModel: "~ log(time) + age" }).coefficients
 */
export const modelAssistedCox = defineEstimator({
  id: "model-assisted-cox",
  title: "Model-assisted Cox regression",
  summary:
    "Estimates hazard ratios, survival curves and simultaneous bands when some event indicators are missing, as with an " +
    "unknown cause of death. A binary model of the indicator stands in for it; where that model is right, the bands are " +
    "also somewhat tighter than those of Cox regression.",
  citation:
    "Mondal, S. (2014). Confidence Bands for Survival Curves Using Model Assisted Cox Regression. PhD dissertation, New Jersey Institute of Technology.",
  options: {
    formula: formulaOption(LIKE),
    ...censoringOptions,
    variance: z
      .enum(["paper", "model", "robust"])
      .default("paper")
      .describe(
        "The coefficients' variance: with the information from squared residuals, from the Hessian, or a sandwich",
      ),
    fitted: z.boolean().default(false).describe("Add a table of each row's fitted chance of being an event"),
    at: atOption,
    ...bandOptions,
    draws: bandOptions.draws.describe("Simulated processes behind a band, and behind the check of the censoring model"),
    interval: intervalOption
      .unwrap()
      .default("log-log")
      .describe("The scale on which intervals for survival are symmetric"),
    level: levelOption,
    subset: subsetOption,
    mergeTimes: mergeTimesOption,
  },
  example: {
    description: "Survival after heart transplantation, by age",
    data: stanford2,
    options: {
      formula: "Surv(time, status) ~ age + I(age^2)",
      censoringModel: "~ log(time) + age + I(age^2)",
      band: "equal-precision",
    },
  },
  simulator,

  fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const response = readResponse(formula.response);
    const plan = planCensoringModel(table, formula, response, options);
    const variables = [response.time, ...termVariables(formula)];
    const frame = new Frame(table, [...variables, ...plan.variables], options);
    const followUp = readFollowUp(frame, formula.response, options.mergeTimes, context);
    const indicators = readIndicators(frame, response.status, followUp.status);
    const missing = frame.n - indicators.rows.length;
    if (missing > 0)
      context.note(
        `The status is missing in ${missing} rows. They are used, with the status taken as missing at random.`,
      );
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    const profiles = options.at ? givenProfile(design.recipe, options.at, frame.n) : chooseProfiles(design);
    const candidates = estimableCovariates(design, context);
    const censoring = plan.fit(frame, indicators, context);
    checkCensoringModel(censoring, indicators, { table, time: followUp.time, variables }, context);

    const solution = solveAssisted(followUp, candidates.x, censoring.fit.chance);
    const { slopes, iterations } = solution;
    const covariates = keepInformed(candidates, solution.informed, design.names, context);
    const names = covariates.kept.map((column) => design.names[column]);
    warnOfMonotoneLikelihood(
      solution.diverging.map((j) => names[j]),
      context,
    );
    const { covariance, joint, baseline } = inferAssisted(solution, censoring.fit, indicators, options.variance);
    const model: AssistedCoxModel = {
      recipe: design.recipe,
      kept: covariates.kept,
      center: toArray(covariates.center),
      scale: toArray(covariates.scale),
      slopes: toArray(slopes),
      covariance: toRows(covariance),
      offset: { expressions: [], center: 0 },
      strata: { expressions: [], levels: [""] },
      baselines: [baseline],
      jointCovariance: toRows(joint),
      response: formula.response ? print(formula.response) : "",
      span: sampleSpan(followUp, frame.n),
    };

    const ordinary = solveOrdinary(followUp.time, covariates.x, indicators);
    // Leaving rows out biases the ordinary curve, so it is a yardstick only where none is.
    if (missing === 0 && ordinary.converged && ordinary.diverging.length === 0) {
      const yardstick = {
        slopes: toArray(ordinary.slopes),
        covariance: toRows(ordinary.covariance),
        baselines: baselineHazards(ordinary.problem, ordinary.slopes),
      };
      const atMeans = coxHazard(yardstick, { x: ordinary.slopes.map(() => 0), offset: 0, stratum: 0 });
      compareWithCoxBand(assistedHazard(model, { x: slopes.map(() => 0) }), atMeans, options.seed, context);
    }
    const label = timeLabel(formula.response);
    const check =
      censoring.separating.length > 0
        ? undefined
        : testCensoringFit(
            censoring,
            indicators,
            { time: followUp.time, timeLabel: label, x: covariates.x, names },
            options,
            context,
          );

    const curves = profiles.groups.map((group, g) => ({
      group,
      curve: assistedHazard(model, { x: standardisedRow(model, (column) => profiles.settings[g].get(column)) }),
    }));
    const layers = curves.map(({ group, curve }) => stepLayer(survivalSteps(curve, options), group));
    const bands = options.band && presentBands(curves, model.span, options, label);
    const terms = termTests(keptTerms(design.terms, covariates.kept), slopes, covariance);
    const caption = `Survival ${profiles.description}, with pointwise ${percent(options.level)} intervals.`;
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: slopeCoefficients(design.names, covariates, slopes, covariance, options.level),
      statistics: { events: sum(indicators.status), missingStatus: missing, expectedEvents: sum(censoring.fit.chance) },
      tests: [
        ...(slopes.length > 0 ? [chiSquaredTest("Wald", chiSquaredForm(covariance, slopes), slopes.length)] : []),
        ...(check?.tests ?? []),
      ],
      tables: {
        terms,
        cox: slopeCoefficients(
          design.names,
          keepCovariates(covariates, ordinary.informed),
          ordinary.slopes,
          ordinary.covariance,
          options.level,
        ).map((row) => ({ ...row })),
        ...censoring.tables,
        censoringFit: check?.rows ?? [],
        ...(bands && { bands: bands.rows }),
        ...(options.fitted && {
          fitted: Array.from(frame.rows, (row, i) => ({ row: row + 1, eventChance: censoring.fit.chance[i] })),
        }),
      },
      plots: [
        survivalPlot("Fitted survival", caption, label, layers, { ...followUp, ...profiles }),
        ...(bands ? [bands.plot] : []),
        ...(check?.plots ?? []),
      ],
      convergence: {
        converged: solution.converged && (censoring.fit.converged || censoring.separating.length > 0),
        iterations,
      },
      display: {
        ratio: "HR",
        tables: {
          ...termTestsTitle(terms),
          ...(slopes.length > 0 && {
            cox: `Log hazard ratios by ordinary Cox regression${missing > 0 ? ", on the rows whose status is known" : ""}`,
          }),
          censoringModel: "Censoring model",
          ...(censoring.tables.censoringModels.length > 1 && { censoringModels: "Censoring models tried" }),
          ...(bands && { bands: "Simultaneous bands" }),
        },
        labels: { missingStatus: "Rows with no status" },
        methods:
          `Hazard ratios were estimated by model-assisted Cox regression, with Breslow's rule for ties. Each event indicator was replaced by its fitted probability under a ${censoring.description}. ` +
          `The ${percent(options.level)} Wald intervals allow for that fit, and use ${VARIANCES[options.variance]}.`,
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) =>
    predictCox(fit.model, fit.options, table, asked, (subject) => assistedHazard(fit.model, subject)),
});

function readResponse(response: Expression | undefined): { time: Expression; status: Expression } {
  const call = readSurvCall(response);
  if (call.type === "right" && call.status && !call.start) return { time: call.time, status: call.status };
  throw new InputError(
    "wrong-censoring",
    "This method takes Surv(time, status): right-censored times with a status, and no delayed entry.",
  );
}

function readIndicators(frame: Frame, expression: Expression, allStatus: Uint8Array): Indicators {
  const column = frame.wholeColumn(expression);
  const rows = indicesWhere(frame.n, (i) => !isMissing(column, frame.rows[i]));
  const status = take(allStatus, rows);
  if (rows.length === 0)
    throw new InputError("no-events", `The status ${print(expression)} is missing in every row used.`);
  if (!status.includes(1)) throw noEvents();
  if (!status.includes(0))
    throw new InputError("no-censoring", "No row is known to be censored, so there is no censoring to model. Use cox.");
  return { rows, status };
}
