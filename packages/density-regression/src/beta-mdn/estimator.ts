import { fromColumns, matrix, standardiseColumns, takeRows, toArray, type Matrix } from "@estimand/core-linalg";
import { Frame, parseFormula, print, variablesOf } from "@estimand/formula";
import { bundledData, defineEstimator, replicates, type FitContext } from "@estimand/registry";
import { fitBaselines, type LinearModel } from "../predictive/baseline";
import { CHAIN_LABELS, checkChains, drawsPerChain, tracesOf } from "../predictive/chains";
import type { Predictor } from "../predictive/designs";
import { predictivePlots, probeRows } from "../predictive/plots";
import { predictOptions, predictResponses } from "../predictive/predict";
import {
  codeInputs,
  expectEnoughRows,
  newRows,
  readContinuous,
  readInputs,
  responsesOf,
  responseValues,
  withAnInput,
  type InputCoding,
} from "../predictive/read";
import { scoreResponses } from "../predictive/score";
import { fitSqueeze } from "./marginal";
import { weightCount, type NetworkShape } from "./network";
import { givenSqueeze, LIKE, options, scheduleOf, shapeOf, type Options } from "./options";
import { codeTargets, marginalMeanLogLik, meanLogLik, predictRows, type Posterior } from "./posterior";
import { chainTask, type Schedule } from "./sampler";
import { simulatorFor } from "./simulator";
import { candidateTask, tuneShape } from "./tuning";

interface Model extends Posterior {
  inputs: InputCoding;
  responses: string[];
  baselines: LinearModel[];
}

const SAMPLER_NAMES = {
  "sgld-adam": "stochastic gradient Langevin dynamics with Adam's scaling",
  sgld: "stochastic gradient Langevin dynamics",
  nuts: "the No-U-Turn sampler",
};

/**
 * The conditional density of one or several responses: a Bayesian neural network that gives a mixture of Betas on the
 * scale of their marginal distribution (Lhéritier and Filippone 2025).
 *
 * @throws InputError for a constant response, or fewer than ten rows.
 * @example betaMdn.predict(betaMdn(rows, { formula: "y ~ x" }), newRows, { probabilities: [0.1, 0.9] })
 */
export const betaMdn = defineEstimator({
  id: "beta-mdn",
  title: "Beta mixture density network",
  summary:
    "Estimates the whole distribution of one or several responses given covariates: skewed, multimodal or of changing spread. " +
    "A Bayesian neural network gives a mixture of beta densities, under a prior that is centred on the response's overall distribution. " +
    "It predicts densities with credible bands, quantiles, intervals and random draws.",
  citation:
    "Lhéritier, A. and Filippone, M. (2025). Unconditionally calibrated priors for Beta mixture density networks. AISTATS.",
  options,
  tasks: [chainTask, candidateTask],
  example: {
    description: "Food expenditure of Belgian households, whose spread grows with income",
    data: bundledData("engel.csv", "Engel (1857)", () => import("../data/engel.csv?raw")),
    options: {
      formula: "foodexp ~ income",
      hidden: [10],
      components: 2,
      concentration: 30,
      stepSize: 0.02,
      burnIn: 2000,
      thin: 40,
    },
  },
  simulator: simulatorFor((): Predictor => betaMdn),

  *fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const frame = new Frame(table, variablesOf(formula), options);
    expectEnoughRows(frame);
    const responses = responsesOf(formula).map((response) => print(response));
    const y = fromColumns(
      responsesOf(formula).map((response) => {
        if (!options.jitter)
          return readContinuous(frame, response, "If it is rounded, give the step as jitter.", context);
        return frame
          .numbers(response)
          .map((value) => value + (options.jitter as number) * (context.random.uniform() - 0.5));
      }),
    );
    const { x: covariates, inputs } = readInputs(frame, formula, context);
    const x = withAnInput(covariates);

    const given = shapeOf(options, x.cols, y.cols);
    const schedule = scheduleOf(options, frame.n, drawsPerChain(options, weightCount(given)));
    const codingOf = (rows: Matrix): Omit<Posterior, "draws" | "shape"> => responseCoding(rows, options);
    const tuned =
      options.tune > 0
        ? yield* tuneShape(given, options.tune, { x, y }, codingOf, schedule, context.random)
        : undefined;
    const shape = tuned?.shape ?? given;
    const coding = { ...codingOf(y), shape };
    const plan = { shape, schedule, x, targets: codeTargets(coding, y) };
    const { values: chains } = yield* replicates(chainTask, plan, options.chains);
    const draws = chains.flatMap((chain) => chain.draws);
    const model: Model = { ...coding, draws, inputs, responses, baselines: fitBaselines(covariates, y) };
    warnOfDivergences(
      chains.reduce((total, chain) => total + chain.divergences, 0),
      context,
    );

    const probes = probeRows(x);
    const predictions = [...predictRows(model, takeRows(x, probes))];
    const mixing = checkChains(
      tracesOf(predictions),
      chains.length,
      "Ask for a longer burn-in and more chains.",
      context,
    );
    const one = covariates.cols === 1 ? inputs : undefined;
    return {
      n: frame.n,
      dropped: frame.dropped,
      statistics: {
        logLik: frame.n * meanLogLik(model, x, y),
        marginalLogLik: frame.n * marginalMeanLogLik(model.squeeze, y),
        ...mixing.statistics,
      },
      tables: tuned && { tuning: tuned.table },
      plots: predictivePlots(predictions, probes, { x, y, responses, one }, options.level),
      convergence: { converged: mixing.converged, iterations: schedule.burnIn + schedule.thin * schedule.draws },
      display: {
        labels: { ...CHAIN_LABELS, marginalLogLik: "Log-likelihood without covariates" },
        ...(tuned && { tables: { tuning: "Candidates, by held-out log-likelihood" } }),
        methods: describeMethods(responses, shape, schedule, chains.length, options.tune),
      },
      model,
    };
  },

  predictOptions,
  predict({ model, options }, table, asked) {
    const frame = newRows(table, model.inputs);
    const x = withAnInput(codeInputs(frame, model.inputs));
    return predictResponses(frame, () => predictRows(model, x), model.responses, options.level, asked);
  },
  score({ model, options }, table) {
    const frame = newRows(table, model.inputs, model.responses);
    const x = codeInputs(frame, model.inputs);
    return scoreResponses(frame, x, () => predictRows(model, withAnInput(x)), model, options.level, {
      marginalMeanLogLik: marginalMeanLogLik(model.squeeze, responseValues(frame, model.responses)),
    });
  },
});

function responseCoding(
  y: Matrix,
  { marginalMixture, marginalComponents, squeeze }: Options,
): Omit<Posterior, "draws" | "shape"> {
  const { center, scale } = standardiseColumns(matrix(y.rows, y.cols, y.data.slice()));
  return {
    squeeze: marginalMixture
      ? givenSqueeze(marginalMixture, y.cols)
      : fitSqueeze(y, marginalComponents, squeeze === "conditionals"),
    center: toArray(center),
    scale: toArray(scale),
  };
}

function warnOfDivergences(count: number, context: FitContext): void {
  if (count > 0)
    context.warn(
      "divergences",
      `${count} NUTS trajectories diverged, so the draws may miss part of the posterior. Try a longer burn-in or a lower concentration.`,
    );
}

function describeMethods(
  responses: string[],
  shape: NetworkShape,
  schedule: Schedule,
  chains: number,
  tried: number,
): string {
  const { sampler, burnIn, thin, draws } = schedule;
  const components =
    shape.head === "normal"
      ? "normal densities"
      : `beta densities${shape.lkjShape ? " joined by Gaussian copulas" : ""}, of prior mean concentration ${shape.concentration}, on the scale of a marginal normal mixture`;
  const layers =
    shape.hidden.length > 0
      ? `${shape.activation} hidden layers of ${shape.hidden.join(", ")} units`
      : "no hidden layer";
  return (
    `The conditional distribution of ${responses.join(" and ")} was modelled as a mixture of ${shape.components} ${components}. ` +
    `Its parameters came from a neural network with ${layers} and normal priors of scale ${shape.priorSd}. ` +
    (tried > 0 ? `These settings were the best of ${tried} on a held-out fifth of the rows. ` : "") +
    (sampler === "prior"
      ? `Predictions average ${chains * draws} draws from the prior.`
      : `Predictions average ${draws} draws, ${thin} iterations apart, from each of ${chains} chains of ${SAMPLER_NAMES[sampler]}, after ${burnIn} iterations of burn-in.`)
  );
}
