import {
  declareOutputs,
  defineEstimator,
  defineTask,
  replicates,
  simulatedData,
  type PosteriorTables,
} from "@estimand/registry";
import * as z from "zod";
import { approximate, type Settings } from "../engine/flow/approximate";
import { checkRuns } from "../engine/flow/checks";
import { FLOW_CITATION } from "../engine/flow/options";
import { flowFindings } from "./findings";
import { options } from "./options";
import type { FlowOutputs } from "./outputs";
import { predictLogDensity, scoreRows } from "./predict";
import { densityOf, readPosterior, readStart, type DensityPlan } from "./read";
import { simulator } from "./simulator";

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
  citation: FLOW_CITATION,
  options,
  outputs: declareOutputs<FlowOutputs>(),
  tasks: [runTask],
  example: {
    description: "A hierarchical model of effects in twelve groups",
    data: simulatedData("schools.csv", simulator.designs.schools, 12),
    options: simulator.designs.schools.options,
  },
  simulator,

  *fit(table, options, context) {
    const { approximation, degree, hidden, whiten, steps, samples, learningRate, importanceDraws } = options;
    const reading = readPosterior(table, options, context);
    const start = readStart(reading, options, context.random);
    const shape = { size: reading.parameters.length, degree, hidden, unbounded: options.tails === "normal" };
    const settings = { approximation, shape, whiten, steps, samples, learningRate, importanceDraws };
    const { values: runs } = yield* replicates(runTask, { plan: reading.plan, start, settings }, options.restarts + 1);
    return flowFindings({ ...reading, ...checkRuns(runs, options.reweight, context), runs, shape }, options);
  },

  predictOptions: {
    draws: z
      .int()
      .min(1)
      .optional()
      .describe("Give the first so many of the fit's draws, instead of the density at rows of parameter values"),
  },
  predict: ({ model, tables }, table, { draws }) =>
    draws ? (tables.draws as PosteriorTables["draws"]).slice(0, draws) : predictLogDensity(model, table),
  score: (fit, table) => scoreRows(fit, table),
});
