import { toArray, toRows } from "@estimand/core-linalg";
import {
  defineEstimator,
  defineTask,
  drawColumns,
  percent,
  POSTERIOR_LABELS,
  presentPosterior,
  replicates,
  simulatedData,
} from "@estimand/registry";
import * as z from "zod";
import { approximate, type Settings } from "./approximate";
import { judgeRuns, VERDICT_LABELS } from "./judge";
import { options } from "./options";
import { predictDensity, scoreRows, type FlowModel } from "./predict";
import { densityOf, readModel, readStart, type DensityPlan } from "./read";
import { simulator } from "./simulator";
import { constrain } from "./target";

const runTask = defineTask(
  "run",
  ({ plan, start, settings }: { plan: DensityPlan; start: Float64Array; settings: Settings }) => {
    const density = densityOf(plan);
    return (index, random) => approximate(density, start, settings, index > 0, random);
  },
  { slow: true },
);

/**
 * Variational inference with a Bernstein flow, corrected by importance sampling where that is safe.
 *
 * @throws InputError where the log density is not finite at the start.
 * @example bernsteinFlowVi({ y: [1, 1, 0] }, { formula: "p ~ beta(1, 1); y ~ bernoulli(p)" }).statistics.logEvidence
 */
export const bernsteinFlowVi = defineEstimator({
  id: "bernstein-flow-vi",
  title: "Bernstein flow variational posterior",
  summary:
    "Approximates the posterior of your own Bayesian model, given as statements or as a log density, by a flow of Bernstein polynomials. " +
    "The approximation can be skewed, correlated or bimodal. It gives independent draws, the evidence, and a diagnostic that says when not to trust them.",
  citation:
    "Dürr, O., Hörling, S., Dold, D., Kovylov, I. and Sick, B. Bernstein flows for flexible posteriors in variational Bayes.",
  options,
  tasks: [runTask],
  example: {
    description: "A hierarchical model of effects in twelve groups",
    data: simulatedData("schools.csv", simulator.designs.schools, 12),
    options: simulator.designs.schools.options,
  },
  simulator,

  *fit(table, options, context) {
    const { approximation, degree, hidden, whiten, steps, samples, learningRate, importanceDraws, level } = options;
    const reading = readModel(table, options, context);
    const { frame, plan, parameters, supports, reports, saved } = reading;
    const start = readStart(reading, options, context.random);
    const shape = { size: parameters.length, degree, hidden, unbounded: options.tails === "normal" };
    const settings = { approximation, shape, whiten, steps, samples, learningRate, importanceDraws };
    const { values: runs } = yield* replicates(runTask, { plan, start, settings }, options.restarts + 1);
    const { run, draws, statistics, restarts, plot, convergence, methods } = judgeRuns(runs, options.reweight, context);

    const byParameter = drawColumns(draws).map((column, j) => column.map((free) => constrain(supports[j], free)));
    const theta = new Float64Array(parameters.length);
    const thetaOf = (i: number): Float64Array => {
      for (let j = 0; j < theta.length; j++) theta[j] = byParameter[j][i];
      return theta;
    };
    const columns = reports.flatMap(({ terms, values }) =>
      values
        ? drawColumns(draws.map((_, i) => values(thetaOf(i))))
        : terms.map((term) => byParameter[parameters.indexOf(term)]),
    );
    const posterior = presentPosterior(
      reports.flatMap(({ terms }) => terms),
      columns,
      level,
      options.draws,
    );
    const isFlow = approximation === "bernstein";
    const model: FlowModel = {
      parameters,
      supports,
      center: toArray(run.whitening.center),
      factor: toRows(run.whitening.factor),
      ...(isFlow && { flow: { shape, weights: run.weights } }),
      ...(saved && { saved }),
    };
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: posterior.coefficients,
      statistics,
      tables: { ...posterior.tables, restarts },
      plots: [...posterior.plots, plot],
      convergence,
      display: {
        tables: { posterior: "Medians and highest-density intervals", ...(runs.length > 1 && { restarts: "Runs" }) },
        labels: { ...POSTERIOR_LABELS, ...VERDICT_LABELS },
        methods:
          `The posterior was approximated by variational inference with ${isFlow ? `a Bernstein flow of degree ${degree}` : `a ${approximation} normal law`}` +
          `${runs.length > 1 ? `, the best of ${runs.length} runs` : ""}. ${methods} Intervals are equal-tailed, at ${percent(level)}.`,
      },
      model,
    };
  },

  predictOptions: {
    draws: z
      .int()
      .min(1)
      .optional()
      .describe("Give the first so many of the fit's draws, instead of the density at rows of parameter values"),
  },
  predict: ({ model, tables }, table, { draws }) =>
    draws ? tables.draws.slice(0, draws) : predictDensity(model, table),
  score: (fit, table) => scoreRows(fit, table),
});
