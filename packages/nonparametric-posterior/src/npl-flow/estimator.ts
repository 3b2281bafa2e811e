import { Frame, InputError, listedVariables, listSome, parseExpression, parseFormula, print } from "@estimand/formula";
import { mean, Random } from "@estimand/probability";
import {
  bundledData,
  defineEstimator,
  formulaOption,
  predictEachRow,
  predictionFrame,
  replicates,
  subsetOption,
} from "@estimand/registry";
import * as z from "zod";
import { normalLogDensities } from "../normal-rows";
import { refuseOptions } from "../options";
import { options as bootstrapOptions } from "../posterior-bootstrap/options";
import { drawRows, loadNormal, predictiveDensity, saveNormal, type FlowModel } from "./density";
import { densityPlot } from "./plots";
import { frameOf, readBase, readSpacings, rowsOf } from "./read";
import { select } from "./selection";
import { simulator } from "./simulator";
import { momentsOf, trainedFlows, validationCurves, type Setting } from "./training";

const LIKE = "~ x1 + x2";
const STRENGTHS = [0, 1, 10, 100];
const MOST_COLUMNS = 100;
const LABELS = {
  heldOutLogLik: "Held-out mean log density",
  heldOutNormalLogLik: "The same for a normal law",
  normalLogLik: "The same for a normal law",
};

const options = {
  formula: formulaOption(LIKE),
  flow: z
    .enum(["spline", "coupling"])
    .default("spline")
    .describe("Autoregressive rational-quadratic splines, or affine couplings"),
  mode: z
    .enum(["shared", "per-draw", "plain"])
    .default("shared")
    .describe("One flow for all draws, one for each, or a plain flow with no weights or prior"),
  priorStrength: z
    .number()
    .min(0)
    .max(1e6)
    .optional()
    .describe("How many rows the prior is worth; by default 0, 1, 10 or 100, by cross-validation"),
  base: z
    .enum(["normal", "independent"])
    .default("normal")
    .describe("The prior's plausible data: normal with the data's moments, with or without their correlations"),
  prior: bootstrapOptions.prior,
  pseudoRows: z.int().min(1).max(100_000).default(32).describe("Rows from the prior in each step"),
  draws: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .describe("Posterior draws; by default 100, or 10 where each has its own flow"),
  layers: z.int().min(1).max(50).optional().describe("By default 2 splines or 4 couplings"),
  hidden: z
    .array(z.int().min(0).max(4096))
    .optional()
    .describe("Widths of each layer's network; by default 32 for splines and 16,16 for couplings"),
  bins: z.int().min(2).max(64).default(5).describe("Of each spline"),
  dropout: z.number().min(0).max(0.9).default(0).describe("The share of hidden units dropped in each step of training"),
  whiten: z
    .boolean()
    .default(true)
    .describe("Remove the columns' correlations first, so that the flow starts as the fitted normal law"),
  steps: z.int().min(1).max(1_000_000).default(2000).describe("The most steps of training"),
  earlyStopping: z.boolean().default(true).describe("Take the number of steps that does best in cross-validation"),
  folds: z.int().min(2).max(20).default(3).describe("Of cross-validation"),
  batchSize: z.int().min(8).max(100_000).default(256).describe("Rows in a step of training"),
  learningRate: z
    .number()
    .positive()
    .optional()
    .describe("Of Adam; by default 0.001 for splines and 0.003 for couplings"),
  subset: subsetOption,
};

/**
 * A joint density by a normalizing flow that a Dirichlet process prior keeps from overfitting (Ott and Williamson 2023).
 *
 * @throws InputError for a constant column.
 * @example nplFlow.score(nplFlow(train, { formula: "~ x + y" }), test).statistics.meanLogLik
 */
export const nplFlow = defineEstimator({
  id: "npl-flow",
  title: "Nonparametric posterior flow",
  summary:
    "Estimates the joint density of numeric columns by a normalizing flow. It trains under random Dirichlet weights, mixed with plausible data " +
    "from a prior, so it overfits far less than a plain flow when rows are few. The prior's strength is chosen by cross-validation.",
  citation: "Ott, E. and Williamson, S. (2023). Nonparametric posterior normalizing flows. ICML workshop paper.",
  options,
  tasks: [validationCurves, trainedFlows],
  example: {
    description: "Eruption and waiting times of the Old Faithful geyser",
    data: bundledData("old-faithful.csv", "Azzalini and Bowman (1990)", () => import("../data/old-faithful.csv?raw")),
    options: { formula: "~ eruptions + waiting" },
  },
  simulator,

  *fit(table, options, context) {
    const { flow, mode, bins, dropout, whiten, pseudoRows, batchSize, earlyStopping, folds } = options;
    const expressions = listedVariables(
      parseFormula(options.formula, table, { like: LIKE, response: false }),
      LIKE,
      1,
      MOST_COLUMNS,
    );
    const variables = expressions.map((expression) => print(expression));
    const columns = variables.length;
    if (flow === "coupling" && columns === 1)
      throw new InputError("bad-option", "A coupling needs two columns. Use the spline flow.", "flow");
    if (mode === "plain") refuseOptions(options, ["priorStrength", "prior", "draws"], "to a plain flow");
    const frame = new Frame(table, expressions, options);
    const fewest = Math.max(10, Math.ceil(((columns + 2) * folds) / (folds - 1)), folds);
    if (frame.n < fewest)
      throw new InputError("too-few-rows", `This flow needs at least ${fewest} rows, and there are ${frame.n}.`);
    const rows = rowsOf(frame, variables);
    const spacings = readSpacings(rows, variables, context);
    const [normal, whitening] = [momentsOf(rows, false), momentsOf(rows, !whiten)];

    const {
      layers = flow === "spline" ? 2 : 4,
      hidden = flow === "spline" ? [32] : [16, 16],
      draws = mode === "per-draw" ? 10 : 100,
    } = options;
    const { learningRate = flow === "spline" ? 0.001 : 0.003 } = options;
    const architecture = { flow, columns, layers, hidden, bins, dropout };
    const base = options.prior ? readBase(options.prior, frame, variables) : options.base;
    const setting: Setting = {
      architecture,
      rows,
      spacings,
      base,
      mode,
      whiten,
      pseudoRows,
      batchSize,
      learningRate,
      steps: options.steps,
    };
    const strengths =
      mode === "plain" ? [0] : options.priorStrength === undefined ? STRENGTHS : [options.priorStrength];
    const selection =
      earlyStopping || strengths.length > 1
        ? yield* select(setting, strengths, folds, earlyStopping, context)
        : undefined;
    const { priorStrength = strengths[0], steps = options.steps } = selection ?? {};
    if (selection?.stillRising)
      context.warn("not-converged", `The held-out density was still rising after ${options.steps} steps. Allow more.`);
    if (selection && selection.heldOutLogLik < selection.heldOutNormalLogLik + 0.01)
      context.warn(
        "no-gain",
        "The flow does no better on held-out rows than a normal law. Either that law suits the data, or the rows are too few to show more.",
      );

    const state = { setting: { ...setting, steps }, whitening, priorStrength, draws };
    const { values: members } = yield* replicates(trainedFlows, state, mode === "per-draw" ? draws : 1);
    const model: FlowModel = {
      variables,
      architecture,
      whitening: saveNormal(whitening),
      normal: saveNormal(normal),
      members,
    };
    const prior = `under Dirichlet weights, with a prior worth ${priorStrength} rows${mode === "per-draw" ? `, once for each of ${members.length} draws` : ""}`;
    const chosen = [
      ...(strengths.length > 1 ? ["prior's strength"] : []),
      ...(earlyStopping ? ["number of steps"] : []),
    ];
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: {
        priorStrength,
        steps,
        ...(selection && {
          heldOutLogLik: selection.heldOutLogLik,
          heldOutNormalLogLik: selection.heldOutNormalLogLik,
        }),
      },
      tables: { validation: selection?.table ?? [] },
      plots: [densityPlot(model, rows, context.random), ...(selection ? [selection.plot] : [])],
      convergence: { converged: !selection?.stillRising, iterations: steps },
      display: {
        tables: { validation: "Cross-validation" },
        labels: LABELS,
        methods:
          `The density of ${listSome(variables)} was estimated by a normalizing flow of ${layers} ${flow} layers, trained for ${steps} steps ` +
          `${mode === "plain" ? "by maximum likelihood" : prior}.${selection ? ` Cross-validation chose the ${chosen.join(" and the ")}.` : ""}`,
      },
      model,
    };
  },

  predictOptions: {
    draws: z
      .int()
      .min(1)
      .max(1_000_000)
      .optional()
      .describe("Give this many random rows, instead of the density at rows of data"),
  },
  predict({ model }, table, { draws, seed }) {
    const { variables } = model;
    if (draws)
      return drawRows(model, draws, new Random(seed)).map((row) =>
        Object.fromEntries(variables.map((name, j) => [name, row[j]])),
      );
    const frame = predictionFrame(table, variables.map(parseExpression));
    const found = predictiveDensity(model, rowsOf(frame, variables));
    return predictEachRow(frame, (i) => ({ density: Math.exp(found[i].logDensity), ...found[i] }));
  },
  score({ model }, table) {
    const frame = frameOf(table, model.variables);
    const rows = rowsOf(frame, model.variables);
    const meanLogLik = mean(predictiveDensity(model, rows).map(({ logDensity }) => logDensity));
    const normalLogLik = mean(normalLogDensities(loadNormal(model.normal), rows));
    const bitsPerDimension = -meanLogLik / (rows.cols * Math.LN2);
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: { meanLogLik, normalLogLik, bitsPerDimension },
      display: { labels: LABELS },
    };
  },
});
