import { declareOutputs, defineEstimator, replicates } from "@estimand/registry";
import { treatment } from "../data/datasets";
import { summariseVerdicts } from "../engine/inference/monte-carlo";
import { GALLANT } from "../engine/regression/gallant";
import { powerFindings } from "./findings";
import { powerOptions } from "./options";
import type { PowerOutputs } from "./outputs";
import { readPlan } from "./read";
import { example, simulator } from "./simulator";
import { simulateExperiment, solvePower } from "./solve";

/**
 * The power of the tests of `nls` at a design, given as rows with no response.
 *
 * @example nlsPower(design, { formula: "y ~ a * exp(b * x)", truth: { a: 1, b: 0.2 }, sigma: 0.1, hypothesis: "b = 0" }).statistics.power
 */
export const nlsPower = defineEstimator({
  id: "nls-power",
  title: "Power of tests in nonlinear regression",
  summary:
    "Gives the power of the Wald, likelihood ratio and score tests of a hypothesis at a planned design, and the sample size that reaches a target. " +
    "It can also simulate the experiment, to check size, power and coverage.",
  citation: GALLANT,
  options: powerOptions,
  outputs: declareOutputs<PowerOutputs>(),
  tasks: [simulateExperiment],
  example: { description: "The power to detect a treatment effect of 0.03", data: treatment, options: example },
  simulator,

  *fit(table, options, context) {
    const { frame, plan } = readPlan(table, options, context);
    const power = solvePower(plan, options.target);
    if (power.isNull) context.note("The hypothesis is true at these parameters, so each power is the test's size.");
    const { values } = yield* replicates(simulateExperiment, plan, options.simulations);
    return powerFindings(frame, plan, power, summariseVerdicts(values, plan.model.parameters), options);
  },
});
