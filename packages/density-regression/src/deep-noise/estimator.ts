import {
  columnOf,
  fromColumns,
  matrix,
  standardiseColumns,
  take,
  takeRows,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import { Frame, parseFormula, print, variablesOf, type Expression } from "@estimand/formula";
import { assignFolds, mean, sample } from "@estimand/probability";
import {
  bundledData,
  defineEstimator,
  drawnIndices,
  InputError,
  replicates,
  type FitContext,
  type Plot,
} from "@estimand/registry";
import { fitBaselines, type LinearModel } from "../predictive/baseline";
import { CHAIN_LABELS, checkChains, drawsPerChain, tracesOf, type Trace } from "../predictive/chains";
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
  withAnInput,
  type InputCoding,
} from "../predictive/read";
import { scoreResponses } from "../predictive/score";
import { chainTask } from "./chain";
import { influences, varianceBound } from "./influence";
import { weightCount } from "./network";
import { LIKE, options } from "./options";
import { classChanceDraws, predictRows, type Posterior } from "./posterior";
import { describeMethods, influencePlot, influenceRows } from "./presentation";
import { simulatorFor } from "./simulator";

interface Model extends Posterior {
  inputs: InputCoding;
  responses: string[];
  baselines: LinearModel[];
  classes?: Classes;
}

const FEWEST_FOLDS = 10;
/** Rows times hidden units: the sampler holds several arrays of this size. */
const MOST_LATENT_VALUES = 20_000_000;
const INFLUENCE = { rows: 100, draws: 24 };

/**
 * The conditional distribution of a response, or class probabilities: a Bayesian neural network with noise in every
 * layer, by Gibbs sampling (Zhang, Liu and Kang 2022).
 *
 * @throws InputError for a constant response, or fewer than ten rows.
 * @example deepNoise(rows, { formula: "y ~ ." }).tables.influence
 */
export const deepNoise = defineEstimator({
  id: "deep-noise",
  title: "Deep noise network",
  summary:
    "Estimates the whole distribution of a response given covariates, or the probabilities of classes, and which covariates move its mean and its variance. " +
    "Noise enters every layer of a Bayesian neural network, so the distribution can be skewed, multimodal or of changing spread. " +
    "The posterior is drawn by Gibbs sampling.",
  citation:
    "Zhang, D., Liu, T. and Kang, J. (2022). Density regression and uncertainty quantification with Bayesian deep noise neural networks. arXiv 2206.05643.",
  options,
  tasks: [chainTask],
  example: {
    description: "Food expenditure of Belgian households, whose spread grows with income",
    data: bundledData("engel.csv", "Engel (1857)", () => import("../data/engel.csv?raw")),
    options: { formula: "foodexp ~ income", hidden: [6], startSteps: 1000, burnIn: 200, thin: 40 },
  },
  simulator: simulatorFor((): Predictor => deepNoise),

  *fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const frame = new Frame(table, variablesOf(formula), options);
    expectEnoughRows(frame);
    const responses = responsesOf(formula).map((response) => print(response));
    const { y, classes } = readResponses(frame, responsesOf(formula), context);
    const { x: covariates, inputs } = readInputs(frame, formula, context);
    const x = withAnInput(covariates);
    const coded = matrix(y.rows, y.cols, y.data.slice());
    const { center, scale } = classes ? { center: [], scale: [] } : standardiseColumns(coded);

    const shape = {
      inputs: x.cols,
      hidden: layerWidths(options.hidden),
      outputs: classes ? classes.levels.length - 1 : y.cols,
      classifies: classes !== undefined,
      activation: options.activation,
    };
    if (shape.hidden.reduce((total, units) => total + units * frame.n, 0) > MOST_LATENT_VALUES)
      throw new InputError(
        "limit",
        `The rows times the hidden units may be at most ${MOST_LATENT_VALUES}. Use narrower layers, or beta-mdn.`,
        "hidden",
      );
    const { startSteps: steps, startPaths: paths, batchSize, learningRate, burnIn, thin } = options;
    const plan = {
      shape,
      sample: { x, y: coded },
      folds: assignFolds(frame.n, Math.max(FEWEST_FOLDS, options.chains), context.random),
      start: { steps, paths, batchSize, learningRate },
      prior: { shape: options.priorShape, scale: options.priorScale },
      anchored: options.noisePrior === "anchored",
      burnIn,
      thin,
      draws: drawsPerChain(options, weightCount(shape)),
    };
    const { values: chains } = yield* replicates(chainTask, plan, options.chains);
    const model: Model = {
      shape,
      // Six decimals keep a saved fit small, and are far below the posterior's spread.
      draws: chains.flat().map((weights) => Array.from(weights, (weight) => Math.round(1e6 * weight) / 1e6 + 0)),
      paths: options.paths,
      center: toArray(center),
      scale: toArray(scale),
      inputs,
      responses,
      baselines: classes ? [] : fitBaselines(covariates, y),
      ...(classes && { classes }),
    };

    const { traces, plots } = inspect(model, x, y, options.level);
    const mixing = checkChains(traces, chains.length, "Ask for more chains, and more steps to their starts.", context);
    const thinned = { ...model, draws: drawnIndices(model.draws.length, INFLUENCE.draws).map((k) => model.draws[k]) };
    const found = influences(thinned, takeRows(x, drawnIndices(x.rows, INFLUENCE.rows)));
    const targets = classes?.levels ?? responses;
    const plotted = classes?.levels.length === 2 ? 1 : 0;
    if (inputs.names.length > 1)
      plots.push(influencePlot(found[plotted], inputs.names, targets[plotted], shape.classifies));
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: {
        ...mixing.statistics,
        varianceBound: mean(chains.map((chain) => varianceBound(shape, chain[chain.length - 1]))),
        predictionPaths: model.draws.length * model.paths,
      },
      tables: { influence: influenceRows(found, inputs.names, targets, classes ? undefined : model.scale) },
      plots,
      convergence: { converged: mixing.converged, iterations: burnIn + thin * plan.draws },
      display: {
        labels: CHAIN_LABELS,
        tables: { influence: "Influence of one standard deviation of each covariate" },
        methods: describeMethods(responses, shape, options, chains.length, plan.draws),
      },
      model,
    };
  },

  predictOptions,
  predict({ model, options }, table, asked) {
    const frame = newRows(table, model.inputs);
    const x = withAnInput(codeInputs(frame, model.inputs));
    if (model.classes)
      return predictClasses(frame, Array.from(classChanceDraws(model, x), columnMeans), model.classes, asked);
    return predictResponses(frame, () => predictRows(model, x), model.responses, options.level, asked);
  },
  score({ model, options }, table) {
    const frame = newRows(table, model.inputs, model.responses);
    const covariates = codeInputs(frame, model.inputs);
    const x = withAnInput(covariates);
    if (model.classes)
      return scoreClasses(
        frame,
        Array.from(classChanceDraws(model, x), columnMeans),
        model.responses[0],
        model.classes,
      );
    return scoreResponses(frame, covariates, () => predictRows(model, x), model, options.level);
  },
});

const columnMeans = (values: Matrix): Float64Array => sample(values.cols, (k) => mean(columnOf(values, k)));

/** A response of text, of true and false, or in `factor()` is classes; y then holds their numbers. */
function readResponses(frame: Frame, responses: Expression[], context: FitContext): { y: Matrix; classes?: Classes } {
  const column = frame.column(responses[0]);
  if (responses.length === 1 && (column.kind === "factor" || column.logical)) {
    const { codes, classes } = readClasses(frame, responses[0]);
    return { y: fromColumns([codes]), classes };
  }
  const remedy = (response: Expression): string => `If its values are classes, write factor(${print(response)}).`;
  return { y: fromColumns(responses.map((response) => readContinuous(frame, response, remedy(response), context))) };
}

/** Traces and plots, from the predictions for some of the training rows. */
function inspect(model: Model, x: Matrix, y: Matrix, level: number): { traces: Trace[]; plots: Plot[] } {
  const { classes, responses, inputs } = model;
  const probes = probeRows(x);
  if (!classes) {
    const predictions = [...predictRows(model, takeRows(x, probes))];
    const one = inputs.names.length === 1 ? inputs : undefined;
    return {
      traces: tracesOf(predictions),
      plots: predictivePlots(predictions, probes, { x, y, responses, one }, level),
    };
  }
  const byDraw = [...classChanceDraws(model, takeRows(x, probes))];
  const codes = take(y.data, probes);
  const chances = byDraw.map(columnMeans);
  const traces = byDraw.map((draws, i) => {
    const chance = chances[i][codes[i]];
    return { means: columnOf(draws, codes[i]), sd: Math.sqrt(chance * (1 - chance)) };
  });
  return { traces, plots: [reliabilityPlot(chances, codes, classes, "training rows, which flatter the fit")] };
}
