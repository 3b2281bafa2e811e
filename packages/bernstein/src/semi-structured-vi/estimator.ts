import { columnOf, dot, fromColumns, sum } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  INTERCEPT,
  listSome,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  variablesOf,
  type Expression,
} from "@estimand/formula";
import { inputScaling, scaleInputs } from "@estimand/neural";
import { fitGlm } from "@estimand/optim";
import { assignFolds, mean, standardDeviation } from "@estimand/probability";
import {
  defineEstimator,
  estimableCovariates,
  expectImage,
  FitError,
  formulaOption,
  imageOption,
  levelOption,
  percent,
  POSTERIOR_LABELS,
  presentPosterior,
  replicates,
  replicatesOption,
  simulatedData,
  subsetOption,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { approximate } from "../bernstein-flow-vi/approximate";
import { judgeRuns, VERDICT_LABELS } from "../bernstein-flow-vi/judge";
import { degreeOption, drawsOption } from "../bernstein-flow-vi/options";
import { foldNetworks } from "./network";
import { logisticPosterior } from "./posterior";
import { predictRisk, readEvents, scoreRisk, type SemiStructuredModel } from "./predict";
import { simulator } from "./simulator";

const NETWORK = "(Network)";
const INTERCEPT_SD = 10;
const FEWEST_EVENTS_A_FOLD = 2;

const options = {
  formula: formulaOption("malignant ~ age + sex"),
  nonlinear: z.string().describe("The network's inputs, like ~ . for every other column"),
  image: imageOption,
  hidden: z.array(z.int().min(0).max(4096)).default([32]).describe("Widths of the network's dense layers; 0 for none"),
  priorSd: z
    .number()
    .positive()
    .default(2.5)
    .describe("Of each coefficient's normal prior, per standard deviation of its covariate"),
  recalibrate: z
    .boolean()
    .default(true)
    .describe(
      "Give the network's output an intercept and a coefficient in the posterior, instead of taking it as known",
    ),
  folds: z
    .int()
    .min(2)
    .max(20)
    .default(5)
    .describe("Networks, each of which predicts the fold that it did not learn from"),
  epochs: z.int().min(1).max(100_000).default(500).describe("The most passes through the data"),
  patience: z.int().min(1).default(15).describe("Stop after this many epochs with no gain on the held-out fold"),
  batchSize: z.int().min(1).max(4096).default(64).describe("Rows in a step of the network's training"),
  learningRate: z.number().positive().default(0.005).describe("Of Adam, for the network"),
  weightDecay: z.number().min(0).default(3).describe("The precision of a normal prior on each weight of the network"),
  degree: degreeOption,
  steps: z.int().min(20).max(1_000_000).default(400).describe("Of the flow's training"),
  importanceDraws: replicatesOption(8000, "Draws for the diagnostic and the summaries", 1000),
  draws: drawsOption,
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed"),
};

/**
 * Odds ratios of some covariates, adjusted for an image or other inputs through a network.
 *
 * @example semiStructuredVi(rows, { formula: "malignant ~ age", nonlinear: "~ .", image: [8, 8] }).coefficients
 */
export const semiStructuredVi = defineEstimator({
  id: "semi-structured-vi",
  title: "Semi-structured logistic model",
  summary:
    "Gives posterior odds ratios for some covariates while a neural network adjusts for an image or other unstructured inputs. " +
    "The network is a point estimate, and the coefficients get a Bernstein flow posterior.",
  citation:
    "Dürr, O., Hörling, S., Dold, D., Kovylov, I. and Sick, B. Bernstein flows for flexible posteriors in variational Bayes.",
  options,
  tasks: [foldNetworks],
  example: {
    description: "The effect of a covariate that is confounded with a small image",
    data: simulatedData("spots.csv", simulator.designs.confounded),
    options: simulator.designs.confounded.options,
  },
  simulator,

  *fit(table, options, context) {
    const {
      image,
      hidden,
      priorSd,
      recalibrate,
      epochs,
      patience,
      batchSize,
      learningRate,
      weightDecay,
      degree,
      steps,
      importanceDraws,
      level,
    } = options;
    const linearFormula = parseFormula(options.formula, table, { like: "y ~ x", response: true });
    const reserved = [
      ...variablesOf(linearFormula),
      ...(options.weights ? [parseExpression(options.weights)] : []),
    ].flatMap(namesIn);
    const networkFormula = parseFormula(options.nonlinear, table, { like: "~ p1 + p2", response: false, reserved });
    const shared = variablesOf(networkFormula)
      .flatMap(namesIn)
      .filter((name) => reserved.includes(name));
    if (shared.length > 0 || linearFormula.terms.length === 0 || networkFormula.terms.length === 0)
      throw new InputError(
        "bad-formula",
        `The formula and nonlinear each need columns of their own${shared.length > 0 ? `, but both hold ${listSome(shared)}` : ""}.`,
      );
    const frame = new Frame(table, [linearFormula, networkFormula].flatMap(variablesOf), options);
    const response = linearFormula.response as Expression;
    const levels = frame.column(response).kind === "factor" ? frame.factor(response).levels : undefined;
    if (levels && levels.length !== 2)
      throw new InputError("bad-response", `${print(response)} must have two levels, but it has ${listSome(levels)}.`);
    if (levels) context.note(`The event is ${print(response)} = ${levels[1]}.`);
    const y = readEvents(frame, response, levels);
    if (Math.min(sum(y), frame.n - sum(y)) < FEWEST_EVENTS_A_FOLD * options.folds)
      throw new InputError(
        "too-few-events",
        `Each outcome needs at least ${FEWEST_EVENTS_A_FOLD * options.folds} rows, and ${sum(y)} of ${frame.n} are events.`,
      );

    const [linear, nonlinear] = [linearFormula, networkFormula].map((formula) =>
      buildDesign(frame, formula, { intercept: "absorbed" }),
    );
    expectImage(image, nonlinear.x.cols);
    const covariates = estimableCovariates(linear, context);
    if (covariates.kept.length === 0)
      throw new InputError("constant-covariate", "Every covariate of the formula is constant in the rows used.");
    const ones = y.map(() => 1);
    const columns = covariates.kept.map((_, j) => columnOf(covariates.x, j));
    const [x, weights] = [fromColumns([ones, ...columns]), frame.weights ?? ones];
    const slopeSds = columns.map(() => priorSd);
    const start = fitGlm(x, y, {
      family: "binomial",
      weights,
      ridge: [INTERCEPT_SD, ...slopeSds].map((sd) => sd ** -2),
    }).coefficients;

    const scaling = inputScaling(nonlinear.x, "columns");
    const architecture = { hidden, ...(image && { image }) };
    const folds = assignFolds(frame.n, options.folds, context.random);
    const meanWeight = mean(weights);
    const data = {
      inputs: scaleInputs(nonlinear.x, scaling),
      x,
      y,
      weights: weights.map((weight) => weight / meanWeight),
      start,
      folds,
    };
    const training = { architecture, epochs, patience, batchSize, learningRate, weightDecay };
    const { values: networks, failed } = yield* replicates(foldNetworks, { ...data, ...training }, options.folds);
    if (failed > 0) throw new FitError("diverged", "A network's training diverged. Lower the learning rate.");
    // Folds differ in level by chance, against their own rows' outcomes, so each is centred.
    const used = networks.map(() => 0);
    const output = y.map((_, i) => networks[folds[i]].heldOut[used[folds[i]]++] - networks[folds[i]].level);
    const intercept = mean(networks.map((network) => network.intercept + network.level));
    const isSilent = !(standardDeviation(output) > 1e-6);
    if (isSilent)
      context.warn(
        "no-network",
        "The network found nothing in its inputs that predicts held-out rows, so the odds ratios are not adjusted for them.",
      );

    const extras = recalibrate ? [ones, ...(isSilent ? [] : [output])] : [];
    const priorSds = [...slopeSds, ...[INTERCEPT_SD, 1].slice(0, extras.length)];
    const density = logisticPosterior(
      fromColumns([...columns, ...extras]),
      y,
      output.map((value) => value + intercept),
      weights,
      priorSds,
    );
    const shape = { size: priorSds.length, degree, hidden: [10, 10], unbounded: true };
    const settings = {
      approximation: "bernstein" as const,
      shape,
      whiten: true,
      steps,
      samples: 10,
      learningRate: 0.003,
      importanceDraws,
    };
    const verdict = judgeRuns(
      [approximate(density, new Float64Array(shape.size), settings, false, context.random)],
      true,
      context,
    );

    const { kept, center, scale } = covariates;
    const each = (of: (draw: Float64Array) => number): Float64Array => Float64Array.from(verdict.draws, of);
    const shifts = center.map((value, j) => value / scale[j]);
    const terms = [INTERCEPT, NETWORK, ...linear.names];
    const posterior = presentPosterior(
      terms,
      [
        each((draw) => intercept + (draw[kept.length] ?? 0) - dot(shifts, draw)),
        each((draw) => 1 + (draw[kept.length + 1] ?? NaN)),
        ...linear.names
          .map((_, column) => kept.indexOf(column))
          .map((j) => each((draw) => (j < 0 ? NaN : draw[j] / scale[j]))),
      ],
      level,
      options.draws,
    );
    const coefficients = posterior.coefficients.slice(2);
    const oddsRatios = coefficients.map(({ term, lower, upper }, j) => ({
      term,
      oddsRatio: Math.exp(posterior.tables.posterior[j + 2].median as number),
      lower: Math.exp(lower),
      upper: Math.exp(upper),
    }));
    const model: SemiStructuredModel = {
      response: print(response),
      ...(levels && { levels }),
      linear: linear.recipe,
      terms,
      nonlinear: nonlinear.recipe,
      scaling,
      architecture,
      networks: networks.map((network) => network.weights),
      level: mean(networks.map((network) => network.level)),
    };
    const { paretoK, weightsParetoK, effectiveDraws, reweighted } = verdict.statistics;
    const settled = networks.every(({ stopped }) => stopped);
    if (!settled)
      context.warn(
        "not-converged",
        `A network was still improving after ${epochs} epochs, so the adjustment is incomplete. Allow more.`,
      );
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: recalibrate
        ? [...coefficients, ...posterior.coefficients.slice(0, isSilent ? 1 : 2)]
        : coefficients,
      statistics: {
        epochs: mean(networks.map((network) => network.epochs)),
        paretoK,
        weightsParetoK,
        effectiveDraws,
        reweighted,
      },
      tables: { ...posterior.tables, oddsRatios },
      plots: posterior.plots,
      convergence: { converged: settled && verdict.convergence.converged, iterations: steps },
      display: {
        tables: { oddsRatios: "Posterior median odds ratios" },
        labels: { ...POSTERIOR_LABELS, ...VERDICT_LABELS },
        methods:
          `The log odds of ${print(response)} were modelled as linear in ${listSome(linear.names)}, plus a ${image ? "convolutional " : ""}network of ${nonlinear.x.cols} inputs, ` +
          `cross-fitted in ${options.folds} folds. Given the network, the coefficients' posterior under normal priors was approximated by a Bernstein flow. ` +
          `${verdict.methods} Intervals are equal-tailed, at ${percent(level)}.`,
      },
      model,
    };
  },

  predict: (fit, table) => predictRisk(fit, table),
  score: (fit, table) => scoreRisk(fit, table),
});
