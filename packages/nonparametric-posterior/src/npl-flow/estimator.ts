import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import { checkSelection } from "./checks";
import { flowFindings } from "./findings";
import { options } from "./options";
import type { FlowOutputs } from "./outputs";
import { predictFlow, predictOptions, scoreFlow } from "./predict";
import { readFlow } from "./read";
import { simulator } from "./simulator";
import { selectTraining, trainFlows } from "./solve";
import { trainedFlows, validationCurves } from "./training";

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
  outputs: declareOutputs<FlowOutputs>(),
  tasks: [validationCurves, trainedFlows],
  example: {
    description: "Eruption and waiting times of the Old Faithful geyser",
    data: bundledData("old-faithful.csv", "Azzalini and Bowman (1990)", () => import("../data/old-faithful.csv?raw")),
    options: { formula: "~ eruptions + waiting" },
  },
  simulator,

  *fit(table, options, context) {
    const data = readFlow(table, options, context);
    const selection = yield* selectTraining(data.problem, context.random);
    if (selection) checkSelection(selection, options.steps, context);
    return flowFindings(data, yield* trainFlows(data.problem, selection), context.random);
  },

  predictOptions,
  predict: ({ model }, table, asked) => predictFlow(model, table, asked),
  score: ({ model }, table) => scoreFlow(model, table),
});
