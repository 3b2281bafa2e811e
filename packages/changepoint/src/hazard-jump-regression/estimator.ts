import { indexRange, indicesWhere, take, toArray } from "@estimand/core-linalg";
import {
  applyDesign,
  buildDesign,
  Frame,
  listSome,
  namesIn,
  parseFormula,
  recipeVariables,
  variablesOf,
  type Design,
  type DesignRecipe,
} from "@estimand/formula";
import { divergingParameters } from "@estimand/optim";
import {
  defineEstimator,
  drawnIndices,
  formulaOption,
  InputError,
  predictEachRow,
  predictionFrame,
  replicatesOption,
  type FitContext,
} from "@estimand/registry";
import * as z from "zod";
import { cgd } from "../data/datasets";
import { hazardFindings, predictHazard, predictOptions, timeScaleOf, type TimeScale } from "../engine/hazard/findings";
import { bootstrapIntervals, calibrate, checkLocation } from "../engine/hazard/inference";
import { CITATION, minEventsOption, parseTerms, searchOptions, weibullShapeOption } from "../engine/hazard/options";
import type { FittedGroup } from "../engine/hazard/plots";
import { readHazardData, type HazardData, type Window } from "../engine/hazard/sample";
import { bestShape, checkShape, logEventTimes } from "../engine/hazard/shape";
import { applyAffine, refitRegression } from "./bootstrap";
import { codedMatrix, layOut, rawColumns, unitsMap, withTotals, type Layout } from "./read";
import { conditionalIntervals, posteriorIntervals, type Fitted } from "./intervals";
import { fitWithoutChange, hazardOfRow, type PoissonFit, type Regression } from "./likelihood";
import { regressionLimit } from "./limit";
import { posteriorChain } from "./posterior";
import { informedWindow, MOST_EXACT_SPLITS, searchRegression } from "./solve";
import { simulator } from "./simulator";

const LIKE = "Surv(time, status) ~ arm";
const MOST_GROUPS = 4;
const MEMBERS_DRAWN = 100;

interface RegressionModel extends TimeScale, Layout {
  recipes: DesignRecipe[];
  shape: number;
  /** The maximum likelihood fit, on the coded columns. */
  theta: number[];
  changePoint: number;
}

function narrowWindow({ window, asked, unit }: HazardData, problem: Regression, context: FitContext): Window {
  const [from, to] = informedWindow(problem, window);
  if (to === window[1]) return window;
  const cause = `After ${to * unit} too few are at risk to estimate every changing term`;
  if (!(from < to))
    throw new InputError("empty-window", `${cause}. Look earlier, or let fewer terms change.`, "window");
  if (asked) context.warn("window-trimmed", `${cause}, so the window ends there.`);
  return [from, to];
}

/** One curve for each pattern of the changing covariates, where they have few. */
function groupsToDraw({ problem, fit, changePoint }: Fitted, { x, names }: Design): FittedGroup[] {
  const labels = Array.from({ length: x.rows }, (_, i) =>
    names.map((name, j) => `${name}=${x.data[i * x.cols + j]}`).join(", "),
  );
  const patterns = [...new Set(labels)].sort();
  const isGrouped = patterns.length > 1 && patterns.length <= MOST_GROUPS;
  return (isGrouped ? patterns : ["With a change"]).map((name) => {
    const rows = isGrouped ? indicesWhere(x.rows, (i) => labels[i] === name) : indexRange(x.rows);
    return {
      name,
      sample: { time: take(problem.time, rows), status: Uint8Array.from(rows, (i) => problem.status[i]) },
      hazards: drawnIndices(rows.length, MEMBERS_DRAWN).map((k) => hazardOfRow(problem, fit.x, changePoint, rows[k])),
    };
  });
}

/**
 * Williams' (2011) test for a jump in covariates' effects on a Weibull hazard. Term `z` is the log hazard ratio before
 * the change point, and `z:after` is what is added to it from there on.
 *
 * @throws InputError where the window holds no event, or there are no more rows than coefficients.
 * @example hazardJumpRegression(rows, { formula: "Surv(time, status) ~ placebo", adjust: "~ age", shape: 2 })
 */
export const hazardJumpRegression = defineEstimator({
  id: "hazard-jump-regression",
  title: "Weibull regression with a jump in the effects",
  summary:
    "Tests whether the effects of covariates on a constant or Weibull hazard jump at an unknown time, with a p-value that allows for the search. " +
    "Gives hazard ratios before and after, with conditional, bootstrap or Bayesian intervals.",
  citation: CITATION,
  options: {
    formula: formulaOption(`${LIKE}, with the terms whose effects may change`),
    adjust: z.string().default("~ 1").describe("Terms whose effects do not change, like ~ age + sex"),
    changeIntercept: z.boolean().default(false).describe("Let the baseline hazard jump too, as it does for ~ 1"),
    shape: weibullShapeOption,
    minEventsPerSide: minEventsOption(1),
    test: z.enum(["limit", "bootstrap", "davies"]).default("limit").describe("The source of the p-value"),
    bootstrap: replicatesOption(0, "Bootstrap samples, for intervals that allow for the search"),
    resample: z.enum(["parametric", "cases"]).default("parametric").describe("How the bootstrap samples are drawn"),
    posteriorDraws: replicatesOption(0, "Posterior draws, for Bayesian estimates and intervals; 10000 is usual"),
    prior: z
      .enum(["scaled", "raw"])
      .default("scaled")
      .describe("Put the prior on standardised coefficients, or on those in the data's units"),
    ...searchOptions,
  },
  example: {
    description: "First infections in a trial of interferon, where the placebo arm's excess comes early",
    data: cgd,
    options: {
      formula: "Surv(interim_time, interim_status) ~ I(1 - treat)",
      adjust: "~ age + male",
      shape: 2,
      window: [16, 240],
    },
  },
  simulator,
  tasks: [refitRegression, posteriorChain],

  *fit(table, options, context) {
    const { shape, level, minEventsPerSide: minEvents } = options;
    if (options.posteriorDraws > 0 && (options.bootstrap > 0 || options.posteriorDraws < 100))
      throw new InputError(
        "bad-option",
        "Ask for at least 100 posterior draws, and for no bootstrap beside them.",
        "posteriorDraws",
      );
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const reserved = variablesOf(formula).flatMap(namesIn);
    const adjust = parseTerms(options.adjust, table, reserved);
    if (!formula.intercept || !adjust.intercept)
      throw new InputError("bad-formula", "The model always has an intercept. Leave out the - 1.");
    const frame = new Frame(table, [...variablesOf(formula), ...variablesOf(adjust)], options);
    const data = readHazardData(frame, formula.response, options, context);
    const { sample, asked, unit, order } = data;
    const designs = [adjust, formula].map((part) => buildDesign(frame, part, { intercept: "absorbed", order }));
    const layout = layOut(designs[0], designs[1], options.changeIntercept || formula.terms.length === 0, context);
    const problem = {
      ...sample,
      shape,
      steady: layout.steady,
      x: codedMatrix(layout.codings, rawColumns(designs), frame.n),
    };
    const terms = layout.codings.map(({ term }) => term);
    const toUnits = unitsMap(layout, shape, unit);
    const { reported, totals } = withTotals(layout, toUnits);
    data.window = narrowWindow(data, problem, context);

    const jump = searchRegression(problem, data.window, minEvents);
    const { nullFit, changePoint } = jump;
    checkLocation({ ...jump, estimates: [] }, data, context);
    const fit = jump.fit as PoissonFit;
    const diverging = divergingParameters(fit).map((j) => terms[j]);
    if (diverging.length > 0)
      context.warn(
        "monotone-likelihood",
        `The likelihood keeps rising as ${listSome(diverging)} goes to infinity, so that estimate means nothing. A group with no events on one side of the change is the usual cause.`,
      );
    const logTimes = logEventTimes(sample);
    const nullLogLik = nullFit.at.value + (shape - 1) * logTimes;
    const located = { ...jump, nullLogLik, estimates: toArray(applyAffine(reported, fit.x)) };
    const resampling = { problem, asked, minEvents, toUnits: reported };
    const df = terms.length - layout.steady;
    const law = yield* calibrate(data, located, {
      test: options.test,
      draws: options.draws,
      df,
      limit: () => regressionLimit(problem, jump, context.random, options.draws),
      task: refitRegression,
      nullState: { ...resampling, model: { theta: nullFit.x, changePoint } },
    });

    const fitted = { data, problem, terms: [...terms, ...totals], toUnits, reported, fit, nullFit, changePoint };
    const isParametric = options.resample === "parametric";
    const plan = {
      task: refitRegression,
      state: { ...resampling, model: isParametric ? { theta: fit.x, changePoint } : undefined },
      count: options.bootstrap,
      level,
      resamplesCases: !isParametric,
    };
    const posterior = options.posteriorDraws > 0 ? yield* posteriorIntervals(fitted, options, context) : undefined;
    const intervals =
      options.bootstrap > 0
        ? yield* bootstrapIntervals(data, fitted.terms, located, plan, context)
        : (posterior ?? conditionalIntervals(fitted, level, context));

    const weibull = bestShape(
      (value) => fitWithoutChange({ ...problem, shape: value }).at.value + (value - 1) * logTimes,
    );
    const shapeTest = checkShape(
      weibull,
      { ...located, shape },
      "See whether the jump remains at that shape.",
      context,
    );
    const screened = jump.splits.at.length > MOST_EXACT_SPLITS ? ", at splits screened by the score statistic" : "";
    const findings = hazardFindings(data, located, {
      description: `a Weibull regression of shape ${shape} in which ${listSome(terms.slice(layout.steady))} may differ from 0${screened}`,
      df,
      law,
      intervals,
      groups: groupsToDraw(fitted, designs[1]),
    });
    const atNull = applyAffine(
      toUnits,
      terms.map((_, j) => nullFit.x[j] ?? 0),
    );
    const model: RegressionModel = {
      ...layout,
      ...timeScaleOf(data),
      recipes: designs.map(({ recipe }) => recipe),
      shape,
      theta: toArray(fit.x),
      changePoint,
    };
    return {
      ...findings,
      coefficients: intervals.coefficients.slice(0, terms.length),
      statistics: { ...findings.statistics, eventsBefore: jump.splits.events[jump.best], nullShape: weibull.shape },
      tests: [...findings.tests, shapeTest],
      tables: {
        effectsAfter: intervals.coefficients
          .slice(terms.length)
          .map(({ term, estimate, stdError, lower, upper }) => ({ term, estimate, stdError, lower, upper })),
        nullFit: terms.slice(0, layout.steady).map((term, j) => ({ term, estimate: atNull[j] })),
      },
      convergence: {
        converged: fit.converged && nullFit.converged && posterior?.converged !== false,
        iterations: fit.iterations,
      },
      display: {
        ...findings.display,
        ratio: "HR",
        tables: { effectsAfter: "Log hazard ratios after the change", nullFit: "Without a change" },
      },
      model,
    };
  },

  predictOptions,
  predict({ model }, table, { times }) {
    const frame = predictionFrame(table, model.recipes.flatMap(recipeVariables));
    const raw = rawColumns(model.recipes.map((recipe) => applyDesign(frame, recipe)));
    const rows = { ...model, x: codedMatrix(model.codings, raw, frame.n) };
    return predictEachRow(frame, (i) =>
      predictHazard({ ...model, hazard: hazardOfRow(rows, model.theta, model.changePoint, i) }, times),
    );
  },
});
