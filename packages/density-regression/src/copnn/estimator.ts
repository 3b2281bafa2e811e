import { fromColumns, rowOf, matrix, standardiseColumns, toArray, take, type Matrix } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  namesIn,
  parseFormula,
  print,
  termVariables,
  type Expression,
  type Formula,
  type Table,
} from "@estimand/formula";
import {
  bundledData,
  defineEstimator,
  estimableCovariates,
  InputError,
  type FitContext,
  type Plot,
} from "@estimand/registry";
import { fitBaselines } from "../predictive/baseline";
import { predictClasses, readClasses, reliabilityPlot, scoreClasses, type Classes } from "../predictive/classes";
import type { Predictor } from "../predictive/designs";
import { layerWidths } from "../predictive/options";
import { predictivePlots, probeRows } from "../predictive/plots";
import { predictOptions, predictResponses } from "../predictive/predict";
import {
  codeInputs,
  expectEnoughRows,
  newRows,
  readContinuous,
  readInputs,
  responsesOf,
  type InputCoding,
} from "../predictive/read";
import { scoreResponses } from "../predictive/score";
import { conditionerOf, settle } from "./conditioning";
import type { Loading } from "./equations";
import { uncertainty } from "./estimate";
import { convergenceOf, describeMethods, statisticsOf, warnOfBoundaries } from "./findings";
import { choiceTask, fitModel, type Fitted } from "./fitting";
import { classChances, effectsOf, fixedMeans, predictRows, type Effects, type Model } from "./model";
import { memberTask } from "./network";
import { LIKE, options, settingsOf, type Options } from "./options";
import { choosePairs } from "./pairwise";
import { effectVariables, groupedVariables, loadingsOf, readCoordinates, readGroupings, readLayout } from "./read";
import { simulatorFor } from "./simulator";
import { linearCoefficients, randomEffects, varianceRows } from "./summaries";

/**
 * A mixed model with a neural or linear mean, whose errors need not be normal: a Gaussian copula carries the
 * correlation of groups, subjects and places (Simchoni and Rosset 2025).
 *
 * @throws InputError for random effects that cannot be estimated, or fewer than ten rows.
 * @example copnn(rows, { formula: "reaction ~ days + (days | subject)", hidden: [0] }).coefficients
 */
export const copnn = defineEstimator({
  id: "copnn",
  title: "Copula mixed network",
  summary:
    "Regression for rows that are correlated by group, subject or place, with a neural or linear mean and errors that may be skewed or heavy-tailed, or a binary response. " +
    "It gives variance components, random effects, and predictive distributions that borrow from correlated rows. " +
    "With no hidden layer it is a mixed model with standard errors.",
  citation: "Simchoni, G. and Rosset, S. (2025). Flexible copula-based mixed models in deep learning. AISTATS.",
  options,
  tasks: [memberTask, choiceTask],
  example: {
    description: "Reaction times of 18 subjects over days without enough sleep",
    data: bundledData("sleepstudy.csv", "Belenky et al. (2003)", () => import("../data/sleepstudy.csv?raw")),
    options: { formula: "reaction ~ days + (days | subject)", hidden: [0], marginal: "cv" },
  },
  simulator: simulatorFor((): Predictor => copnn),

  *fit(table, options, context) {
    const coordinates = readCoordinates(options.spatial, table);
    const reserved = coordinates.flatMap((coordinate) => namesIn(coordinate));
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["random"],
      reserved,
    });
    const [response, ...others] = responsesOf(formula);
    if (others.length > 0 || !formula.intercept)
      throw new InputError(
        "bad-formula",
        `This method takes one response, and always has an intercept. Write the formula like ${LIKE}.`,
      );
    const groupings = readGroupings(formula, options.formula);
    const frame = new Frame(
      table,
      [response, ...termVariables(formula), ...groupedVariables(groupings), ...coordinates],
      options,
    );
    expectEnoughRows(frame);
    if (options.folds > frame.n)
      throw new InputError("bad-option", `${frame.n} rows cannot fill ${options.folds} folds.`, "folds");
    const { y, classes } = readResponse(frame, response, options, context);
    const { x, inputs, names } = readCovariates(frame, formula, layerWidths(options.hidden).length === 0, context);
    const { layout, coding } = readLayout(frame, groupings, coordinates, options.knots);

    const coded = fromColumns([y]);
    const { center, scale } = classes ? { center: [0], scale: [1] } : standardiseColumns(coded);
    const pairs = classes && choosePairs(layout, options.partners, context.random);
    const settings = settingsOf(options, frame.n, x.cols);
    const fitted = yield* fitModel({ layout, y: coded.data, marginal: "normal", pairs }, x, settings, context.random);
    const { problem, fit, members, choices } = fitted;
    const conditioner = conditionerOf(problem, fit.parameters);
    const settled = settle(conditioner, fit.means);
    const model: Model = {
      inputs,
      responses: [print(response)],
      baselines: classes ? [] : fitBaselines(x, fromColumns([y])),
      ...(classes && { classes }),
      center: center[0],
      scale: scale[0],
      marginal: problem.marginal,
      coefficients: members && !classes ? [fit.coefficients[0], 1] : toArray(fit.coefficients),
      ...(members &&
        settings.training && {
          networks: { shape: settings.training.shape, members: members.map(({ weights }) => weights) },
        }),
      effects: coding,
      parameters: toArray(fit.parameters),
      evidence: conditioner.evidence(),
    };

    const effects = effectsOf(model);
    const errors = members ? undefined : uncertainty(problem, fitted.mean, fit, options.bootstrap, context.random);
    warnOfBoundaries(model, effects, fitted, context);
    if (!members && !errors)
      context.warn(
        "singular-information",
        "The information matrix is singular, so there are no standard errors. Simplify the random effects.",
      );
    const random = randomEffects(model, effects, options.level);
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: members ? [] : linearCoefficients(model, names, errors?.covariance, options.level),
      statistics: statisticsOf(model, effects, fitted),
      tables: {
        variances: varianceRows(model, errors?.covariance),
        randomEffects: random.rows,
        ...(choices && {
          marginals: choices.map(({ marginal, meanLogLik }) => ({
            marginal,
            meanLogLik: meanLogLik - Math.log(model.scale),
            chosen: marginal === model.marginal,
          })),
        }),
      },
      plots: [...fitPlots(model, effects, fitted, x, y, options.level), ...random.plots],
      convergence: convergenceOf(fitted, errors?.gap ?? NaN, settled, context),
      display: {
        labels: { correlation: "Share of variance in random effects", pairwiseLogLik: "Pairwise log-likelihood" },
        tables: {
          variances: "Variance components",
          ...(choices && { marginals: "Error laws, by held-out log-likelihood" }),
        },
        methods: describeMethods(model, options),
      },
      model,
    };
  },

  predictOptions,
  predict({ model, options }, table, asked) {
    const { frame, effects, means, loadings } = readNewRows(model, table, []);
    if (model.classes) return predictClasses(frame, classChances(effects, means, loadings), model.classes, asked);
    return predictResponses(
      frame,
      () => predictRows(model, effects, means, loadings),
      model.responses,
      options.level,
      asked,
    );
  },
  score({ model, options }, table) {
    const { frame, x, effects, means, loadings } = readNewRows(model, table, model.responses);
    if (model.classes)
      return scoreClasses(frame, classChances(effects, means, loadings), model.responses[0], model.classes);
    return scoreResponses(frame, x, () => predictRows(model, effects, means, loadings), model, options.level);
  },
});

/** A response with two values is binary, and the later in sorted order is the event. */
function readResponse(
  frame: Frame,
  response: Expression,
  { marginal }: Options,
  context: FitContext,
): { y: Float64Array; classes?: Classes } {
  const column = frame.column(response);
  const name = print(response);
  if (column.kind === "numeric") {
    const other = column.values.find((value) => value !== column.values[0]);
    if (other === undefined || column.values.some((value) => value !== other && value !== column.values[0]))
      return { y: readContinuous(frame, response, `For a binary model, give a condition, like ${name} > 0.`, context) };
  }
  const { codes, classes } = readClasses(frame, response);
  if (classes.levels.length > 2)
    throw new InputError(
      "bad-response",
      `${name} has ${classes.levels.length} classes, and this method takes two. Give a condition, or use deep-noise.`,
    );
  if (marginal !== "normal")
    throw new InputError(
      "bad-option",
      `${name} is binary, so its model is a probit, with the normal marginal.`,
      "marginal",
    );
  context.note(`${name} is binary: the model is a probit for the probability of ${classes.levels[1]}.`);
  return { y: new Float64Array(codes), classes };
}

/** A linear mean loses its collinear columns too. */
function readCovariates(
  frame: Frame,
  formula: Formula,
  linear: boolean,
  context: FitContext,
): { x: Matrix; inputs: InputCoding; names: string[] } {
  if (!linear) return { ...readInputs(frame, formula, context), names: [] };
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const { x, kept, center, scale } = estimableCovariates(design, context);
  const { recipe, names } = design;
  return {
    x,
    names,
    inputs: { recipe, kept, names: kept.map((j) => names[j]), center: toArray(center), scale: toArray(scale) },
  };
}

function readNewRows(
  model: Model,
  table: Table | undefined,
  responses: string[],
): { frame: Frame; x: Matrix; effects: Effects; means: Float64Array; loadings: (i: number) => Loading[] } {
  const frame = newRows(table, model.inputs, [...effectVariables(model.effects), ...responses]);
  const x = codeInputs(frame, model.inputs);
  return {
    frame,
    x,
    effects: effectsOf(model),
    means: fixedMeans(model, x),
    loadings: loadingsOf(frame, model.effects),
  };
}

function fitPlots(
  model: Model,
  effects: Effects,
  { problem, fit }: Fitted,
  x: Matrix,
  y: Float64Array,
  level: number,
): Plot[] {
  const probes = probeRows(x);
  const { layout } = problem;
  const means = take(fit.means, probes);
  const loadings = (k: number): Loading[] =>
    layout.terms.map(({ blocks }, t) => ({
      level: layout.codes[t][probes[k]],
      z: rowOf(matrix(layout.n, blocks.length, layout.z[t]), probes[k]),
    }));
  if (model.classes)
    return [
      reliabilityPlot(
        classChances(effects, means, loadings),
        take(y, probes),
        model.classes,
        "training rows, which flatter the fit",
      ),
    ];
  const one = x.cols === 1 && layout.terms.length === 0 ? model.inputs : undefined;
  const data = { x, y: matrix(y.length, 1, y), responses: model.responses, one, leftOut: true };
  return predictivePlots(
    [...predictRows(model, effects, means, loadings, take(problem.y, probes))],
    probes,
    data,
    level,
  );
}
